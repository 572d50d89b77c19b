"""Cuts values into classes with round limits, and gives them colours."""

import math
import warnings
from itertools import pairwise
from typing import Any

import numpy as np

from semis.core import options
from semis.core.errors import SemisError, preview
from semis.core.language import format_value, gettext
from semis.plotting._layers import Classes, Request, rgba

DIVERGING = "RdBu_r"
_NEUTRAL, _NOTHING = "#F2F2F2", "#858585"
_RATIOS = np.array([1.01, 1.02, 1.05, 1.1, 1.25, 1.5, 2, 4, 10])
_INVERSES = np.array([0.99, 0.98, 0.95, 0.9, 0.8, 0.67, 0.5, 0.25, 0.1])
# These take a time that grows with the square of the number of values.
_SLOW_SCHEMES, _SAMPLE = ("jenks", "natural", "maxp", "maximumlikelihood"), 1000


def number(value: float) -> str:
    """A limit that is already round, with all its digits and no others."""
    if value and not 1e-9 <= abs(value) < 1e13:
        return format_value(float(value), ".4g").replace("-", "−", int(value < 0))
    decimals = np.format_float_positional(float(f"{value:.13g}"), trim="-").partition(".")[2]
    return format_value(value + 0.0, f",.{len(decimals)}f").replace("-", "−")


def significant(value: float, digits: int, rounding: Any = round) -> float:
    if not value:
        return 0.0
    exponent = math.floor(math.log10(abs(value))) - digits + 1
    return float(f"{rounding(round(value / 10.0**exponent, 9))}e{exponent}")


def shades(cmap: Any, count: int, low: float = 0.06, high: float = 0.92) -> np.ndarray:
    from matplotlib import colormaps

    try:
        ramp = colormaps.get_cmap(cmap)
    except (ValueError, TypeError, KeyError):
        raise SemisError(
            f"cmap={cmap!r} is unknown. Name one of matplotlib's colour maps, such as 'Blues'."
        ) from None
    return ramp(np.linspace(low, high, count) if count > 1 else [(low + high) / 2])


def even_steps(low: float, high: float, count: int) -> np.ndarray:
    """Round breaks at equal intervals, strictly between the two, for at most ``count`` classes."""
    from matplotlib.ticker import MaxNLocator

    ticks = np.array(MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    ticks[np.abs(ticks) < 1e-9 * (high - low)] = 0
    ticks = np.array([float(f"{tick:.13g}") for tick in ticks])
    return ticks[(ticks > low) & (ticks < high)]


def chosen_breaks(values: np.ndarray, request: Request) -> np.ndarray | None:
    """The breaks of the user's scheme, if there is one."""
    scheme = getattr(request.scheme, "bins", request.scheme)
    if scheme is None:
        return None
    if isinstance(scheme, str):
        return _tidy(_classify(values, scheme, request.k or 5), values, 3)
    try:
        breaks = np.unique(np.array(scheme, dtype=float))
    except (TypeError, ValueError):
        breaks = np.array([np.nan])
    if np.isnan(breaks).any() or np.ndim(scheme) != 1:
        raise SemisError(
            f"scheme must be a name of mapclassify, such as 'quantiles', or a list of class "
            f"limits; found {scheme!r}. The number of classes is k=."
        )
    return breaks[np.isfinite(breaks)] if scheme is request.scheme else _tidy(breaks, values, 3)


def _classify(values: np.ndarray, scheme: str, k: int) -> np.ndarray:
    import mapclassify

    known = {name.lower(): name for name in mapclassify.CLASSIFIERS if name != "UserDefined"}
    name = "".join(filter(str.isalpha, scheme.lower()))
    name = {"quantile": "quantiles", "jenks": "fisherjenks"}.get(name, name)
    if name not in known:
        raise SemisError(
            f"scheme={scheme!r} is unknown. Choose one of {preview(known.values(), 20)}, or list "
            "the class limits."
        )
    if len(values) > _SAMPLE and any(word in name for word in _SLOW_SCHEMES):
        values = np.quantile(values, np.linspace(0, 1, _SAMPLE), method="nearest")
    if len(distinct := np.unique(values)) <= k:
        return distinct
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ties give fewer classes, which the legend shows
        return np.asarray(mapclassify.classify(values, name.removesuffix("sampled"), k=k).bins)


def _tidy(breaks: np.ndarray, values: np.ndarray, digits: int, share: float = 0) -> np.ndarray:
    """Round each break, while at most a ``share`` of the values change class."""
    ordered, tidied = np.sort(values), []
    slack = len(values) * (share or 0.002 * (len(values) > 5000))
    for limit in breaks[(breaks >= ordered[0]) & (breaks < ordered[-1])]:
        below = np.searchsorted(ordered, limit, "right")
        rounded = (
            significant(limit, count, rounding)
            for count in range(digits, 14)
            for rounding in (round, math.ceil, math.floor)
        )
        inner = (r for r in rounded if ordered[0] <= r < ordered[-1])
        fits = (r for r in inner if abs(np.searchsorted(ordered, r, "right") - below) <= slack)
        tidied.append(next(fits, limit))
    return np.unique(tidied)


def column_breaks(values: np.ndarray, k: int | None) -> np.ndarray:
    """Quantiles. A value that most rows share, such as 0, is kept from swallowing the classes."""

    def quantiles(values: np.ndarray, k: int) -> np.ndarray:
        # Not mapclassify's, whose import would add seconds to a first map.
        if len(limits := np.unique(values)) > k:
            limits = np.quantile(values, np.arange(1, k) / k)
        return _tidy(limits, values, 2, 0.04)

    k = k or int(np.clip(round(1 + math.log2(len(values))) - 1, 3, 6))
    lowest = values.min()
    if (values == lowest).mean() > 1 / k and k > 2 and (rest := values[values > lowest]).size:
        return np.unique([lowest, *quantiles(rest, k - 1)])
    return quantiles(values, k)


def _without_tails(ordered: np.ndarray, share: float) -> np.ndarray:
    """A kernel's tails cover much ground, and hold only a small ``share`` of the total."""
    if ordered[0] < 0:
        return ordered
    return ordered[np.searchsorted(np.cumsum(ordered), share * ordered.sum()) :]


def surface_breaks(values: np.ndarray, k: int | None) -> np.ndarray:
    """Equal steps; but steps that grow, or Jenks's classes, if one class would cover the map."""
    low, high = values.min(), values.max()
    breaks = even_steps(low, high, k or 8)
    if (values % 1 == 0).all():
        breaks = np.unique(np.floor(breaks))
    elif len(breaks) > 3:  # no sliver of a class at either end
        breaks = breaks[np.minimum(breaks - low, high - breaks) > (breaks[1] - breaks[0]) / 4]
    ordered = np.sort(values)
    telling = _without_tails(ordered, 0.01)
    if (crowding := np.bincount(np.searchsorted(breaks, telling)).max() / len(telling)) <= 0.6:
        return breaks
    if 0 <= low < high / 100:
        steps = _widening_steps(high, k or 8)
        # Wide tails, as of adaptive kernels, may crowd the lowest class and yet hold little.
        if crowding <= 0.8 or values[values <= steps[0]].sum() < 0.1 * values.sum():
            return steps
    start = np.quantile(_without_tails(ordered, 0.001), 0.1)
    if low >= 0 and high > 20 * start > 0:
        return _multiplying_steps(start, high, k or 8)
    return _tidy(_classify(telling, "fisherjenks", k or 7), values, 2, 0.02)


def _signed_breaks(values: np.ndarray, k: int | None, surface: bool) -> np.ndarray:
    """Equal steps from 0. A surface that hovers around 0 gets a neutral class there."""
    reach = np.quantile(np.abs(values[values != 0]), 0.97)
    steps = even_steps(max(values.min(), -reach), min(values.max(), reach), k or 8)
    is_neutral = surface and (steps < 0).any() and (steps > 0).any()
    return steps[steps != 0] if is_neutral else np.union1d(steps, [0])


def _widening_steps(high: float, count: int) -> np.ndarray:
    """Round numbers near equal steps of the square root: they show both a peak and its foot."""
    wanted = high * (np.arange(1, count) / count) ** 2
    decades = 10.0 ** np.arange(math.floor(math.log10(wanted[0])), math.ceil(math.log10(high)) + 1)
    ladder = np.array([significant(step, 1) for step in np.outer(decades, (1, 2, 3, 5, 7)).ravel()])
    ladder = ladder[ladder < high]
    return np.unique(ladder[np.abs(np.log(wanted[:, None] / ladder)).argmin(axis=1)])


def _multiplying_steps(start: float, high: float, count: int) -> np.ndarray:
    decades = 10.0 ** np.arange(math.floor(math.log10(start)), math.ceil(math.log10(high)) + 1)
    for factors in ((1, 2, 5), (1, 3), (1,)):
        steps = np.array([significant(step, 1) for step in np.outer(decades, factors).ravel()])
        steps = steps[(steps >= start) & (steps < high / 1.2)]
        if len(steps) < count + 2:
            return steps[1 - count :]
    return steps[:: -math.ceil(len(steps) / max(count - 1, 1))][::-1]


def _range(low: float, high: float, signed: bool) -> str:
    """A dash would be lost among minus signs."""
    if signed:
        return gettext("{low} to {high}", low=number(low), high=number(high))
    return f"{number(low)} – {number(high)}"


def range_labels(breaks: np.ndarray, values: np.ndarray, low: float | None = None) -> list[str]:
    """No label for the classes that lie beyond the values."""
    least, most = values.min() if low is None else low, values.max()
    whole = low is None and bool((values == np.round(values)).all()) and most - least < 1000
    digits = 3 + (
        int(math.log10(abs(most) / (most - least))) if 0 < most - least < abs(most) else 0
    )
    ends = significant(least, digits, math.floor), significant(most, digits, math.ceil)
    if 0 < least < 0.03 * np.min(breaks[breaks > 0], initial=most):
        ends = 0, ends[1]
    ordered, labels = np.unique(values), []
    for lower, upper in pairwise([-np.inf, *breaks, np.inf]):
        inside = ordered[(ordered > lower) & (ordered <= upper)]
        first = ends[0] if lower < least else lower
        last = ends[1] if upper > most else upper
        if whole:
            first = least if lower < least else math.floor(lower) + 1
            last = math.floor(min(upper, most))
        if upper < least or lower >= most or first > last:
            labels.append("")
        elif whole and least >= 1500 and most <= 2200:  # years take no separator
            labels.append(" – ".join(dict.fromkeys(f"{year:.0f}" for year in (first, last))))
        elif first == last or least == most:
            labels.append(number(significant(inside[0], 6) if len(inside) else first))
        else:
            labels.append(_range(first, last, least < 0))
    return labels


def _fixed_labels(breaks: np.ndarray, values: np.ndarray) -> list[str]:
    """Every class between the user's limits, and those beyond them if they hold a value."""
    if not len(breaks):
        return range_labels(breaks, values)
    inner = [_range(low, high, breaks[0] < 0) for low, high in pairwise(breaks)]
    below = number(breaks[0]) if values.min() == breaks[0] else f"≤ {number(breaks[0])}"
    above = f"> {number(breaks[-1])}"
    return [
        below * bool(values.min() <= breaks[0]),
        *inner,
        above * bool(values.max() > breaks[-1]),
    ]


def classes_of(
    values: np.ndarray, request: Request, cmap: str, *, surface: bool = False
) -> Classes:
    """Light to dark; or two hues that part at 0, if the values have both signs."""
    if request.k is not None:
        options.whole_number("k", request.k, least=2)
    values = values[~np.isnan(values)]
    if not values.size:
        return Classes(np.empty(0), shades(cmap, 1), [""])
    signed = values.min() < -1e-9 * values.max() < 0
    if (breaks := chosen_breaks(values, request)) is None:
        if signed:
            breaks = _signed_breaks(values, request.k, surface)
        elif np.ptp(values) <= 1e-12 * np.abs(values).max():
            breaks, values = np.empty(0), values[:1]
        else:
            breaks = (surface_breaks if surface else column_breaks)(values, request.k)
            if surface and values.min() == 0 and (values % 1 == 0).all():
                breaks = np.union1d([0], breaks)  # empty cells are told from the others
    labels = range_labels(breaks, values)
    if is_fixed := np.ndim(request.scheme) == 1:
        labels = _fixed_labels(breaks, values)
    if signed and request.cmap is None:
        return Classes(breaks, _two_hues(breaks, 0, DIVERGING), labels)
    # The user's own limits give the same colours on every map.
    shown = np.array([bool(label) or is_fixed for label in labels])
    palest = 0.0 if surface and request.cmap is None else 0.08
    colours = shades(request.cmap or cmap, shown.sum(), palest)[np.maximum(np.cumsum(shown) - 1, 0)]
    return Classes(breaks, colours, labels)


def _two_hues(breaks: np.ndarray, centre: float, cmap: Any) -> np.ndarray:
    """A class that holds the centre is neutral."""
    below, above = int((breaks <= centre).sum()), int((breaks >= centre).sum())
    depth = max(below, above, 2)
    cold, warm = shades(cmap, depth, 0.39, 0.06)[:below], shades(cmap, depth, 0.61, 0.94)[:above]
    neutral = np.tile(rgba(_NEUTRAL), (int(centre not in breaks), 1))
    return np.vstack([cold[::-1], neutral, warm])


def ratio_classes(
    values: np.ndarray, centre: float, request: Request, *, estimated: bool = False
) -> Classes:
    """Around ``centre``, with half as far from it as double, and a class of its own for 0.

    ``estimated`` ratios are noisy: those near the centre share a neutral class.
    """
    values = values[~np.isnan(values)]
    if not values.size:
        return classes_of(values, request, DIVERGING)
    if (breaks := chosen_breaks(values, request)) is None:
        # An estimate falls near 0 wherever a case is lacking, which must not pale the excesses.
        gaps = np.abs(np.log(np.maximum(values[values > 0] / centre, 0.51 * estimated)))
        reach = np.exp(np.quantile(gaps, 0.95)) if gaps.size else 2
        stop = max(int(np.searchsorted(_RATIOS, reach)), 6 if estimated else 3)
        steps = slice(stop - 3, stop)
        breaks = centre * np.r_[_INVERSES[steps][::-1], [] if estimated else [1], _RATIOS[steps]]
        breaks = np.array([significant(limit, 6) for limit in breaks])
    breaks = breaks[breaks > 0]
    positive = values[values > 0]
    labels = range_labels(breaks, positive, positive.min()) if positive.size else [""]
    labels += [""] * (len(breaks) + 1 - len(labels))
    colours = _two_hues(breaks, centre, request.cmap or DIVERGING)
    if centre in breaks and (level := np.isclose(values, centre, rtol=1e-9, atol=0)).any():
        at = int(np.searchsorted(breaks, centre))
        breaks = np.r_[breaks[:at], centre * (1 - 1e-9), centre * (1 + 1e-9), breaks[at + 1 :]]
        colours = np.insert(colours, at + 1, rgba(_NEUTRAL), axis=0)
        labels.insert(at + 1, number(centre))
        for side, beyond in ((at, values < centre), (at + 2, values > centre)):
            labels[side] = labels[side] if (beyond & ~level & (values > 0)).any() else ""
    if (values <= 0).any():
        breaks, colours = np.r_[0, breaks], np.vstack([rgba(_NOTHING), colours])
        labels.insert(0, "0")
    return Classes(breaks, colours, labels)
