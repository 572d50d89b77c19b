"""The G, F and J functions: distributions of the distance to the nearest point."""

import math
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import geopandas as gpd
import numpy as np

from semis.core import options
from semis.core.area_input import Area
from semis.core.input_types import Numbers
from semis.core.language import N_, gettext
from semis.core.montecarlo import HIGH_IS_CLUSTERED, MonteCarlo, PatternAlternative, Seed
from semis.core.points import count_of
from semis.pattern._censored_distances import Spacing, spread_probes
from semis.pattern._nn_distance import expected_distance
from semis.pattern._pattern_input import (
    RADIUS_STEPS,
    on_random_pattern,
    read_pattern,
    read_rounding,
    sampler_like,
)
from semis.pattern._shared_docs import shares_docs
from semis.results.curve import Curve, CurveLabels, build_curve, labels_curves
from semis.results.envelope import EnvelopeKind, require_room
from semis.results.hypothesis import PATTERN_FINDINGS

CensoringCorrection = Literal["km", "border", "none"]
# The share that a random pattern reaches at the last default radius.
_LAST_SHARES = {"G": 0.999, "F": 0.999, "J": 0.9}
_TITLES_AND_AXES = {
    "G": (N_("Nearest neighbour function G"), N_("G(r), share of the points")),
    "F": (N_("Empty space function F"), N_("F(r), share of the area")),
    "J": (N_("J function"), "J(r) = (1 − G) / (1 − F)"),
}


@shares_docs
def g_function(
    frame: gpd.GeoDataFrame,
    area: Area = None,
    *,
    k: int = 1,
    radii: Numbers | None = None,
    correction: CensoringCorrection = "km",
    envelope: EnvelopeKind = "global",
    simulations: int = 199,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    alpha: float = 0.05,
    alternative: PatternAlternative = "two-sided",
) -> Curve:
    """G(r): the share of the points whose k-th neighbour lies within r.

    It rises sooner than by chance in a clustered pattern. By chance, G(r) = 1 − exp(−λπr²) for
    k = 1. The result's ``.plot(kind="probability")`` draws it on normal paper.

    Parameters
    ----------
    <points>
    <spacing>
    <envelope>
    <simulations>
    <monte_carlo>

    Returns
    -------
    Curve
        With its band, ``pvalue`` and ``verdict``. ``ranges`` lists where it leaves the band.

    See Also
    --------
    nn_index : The mean of the same distances.
    f_function : The distances from empty places.

    References
    ----------
    Diggle (1983), *Statistical Analysis of Spatial Point Patterns*, Academic Press.

    Examples
    --------
    >>> semis.datasets.burkitt().drop_duplicates("geometry").semis.g_function("hull", rng=0).verdict
    'clustered'
    """
    test = MonteCarlo(simulations, rng, workers, executor, progress, alpha, alternative)
    return _spacing_curve("G", frame, area, k, radii, correction, envelope, test)


@shares_docs
def f_function(
    frame: gpd.GeoDataFrame,
    area: Area = None,
    *,
    k: int = 1,
    radii: Numbers | None = None,
    correction: CensoringCorrection = "km",
    envelope: EnvelopeKind = "global",
    simulations: int = 199,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    alpha: float = 0.05,
    alternative: PatternAlternative = "two-sided",
) -> Curve:
    """F(r), the empty space function: the share of the area within r of k points.

    It rises later than by chance in a clustered pattern. It is measured from 20,000 evenly
    spread places, or twice the number of points if that is more.

    Parameters
    ----------
    <points>
    <spacing>
    <envelope>
    <simulations>
    <monte_carlo>

    Returns
    -------
    Curve
        With its band, ``pvalue`` and ``verdict``. ``ranges`` lists where it leaves the band.

    See Also
    --------
    g_function : The distances from the points themselves.
    j_function : Both in one curve.

    References
    ----------
    Diggle (1983), *Statistical Analysis of Spatial Point Patterns*, Academic Press.

    Examples
    --------
    >>> semis.datasets.burkitt().drop_duplicates("geometry").semis.f_function("hull", rng=0).verdict
    'clustered'
    """
    test = MonteCarlo(simulations, rng, workers, executor, progress, alpha, alternative)
    return _spacing_curve("F", frame, area, k, radii, correction, envelope, test)


@shares_docs
def j_function(
    frame: gpd.GeoDataFrame,
    area: Area = None,
    *,
    k: int = 1,
    radii: Numbers | None = None,
    correction: CensoringCorrection = "km",
    envelope: EnvelopeKind = "global",
    simulations: int = 199,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    alpha: float = 0.05,
    alternative: PatternAlternative = "two-sided",
) -> Curve:
    """J(r) = (1 − G) / (1 − F): 1 by chance, lower if clustered, higher if regular.

    It is NaN once F reaches 1, and unsteady before, so the default radii stop where a random
    pattern has F = 90%.

    Parameters
    ----------
    <points>
    <spacing>
    <envelope>
    <simulations>
    <monte_carlo>

    Returns
    -------
    Curve
        With its band, ``pvalue`` and ``verdict``. ``ranges`` lists where it leaves the band.

    See Also
    --------
    g_function, f_function : Its two parts.

    References
    ----------
    Van Lieshout and Baddeley (1996), A nonparametric measure of spatial interaction in point
    patterns, *Statistica Neerlandica* 50, 344-361.

    Examples
    --------
    >>> semis.datasets.burkitt().drop_duplicates("geometry").semis.j_function("hull", rng=0).verdict
    'clustered'
    """
    test = MonteCarlo(simulations, rng, workers, executor, progress, alpha, alternative)
    return _spacing_curve("J", frame, area, k, radii, correction, envelope, test)


def _spacing_curve(
    name: str,
    frame: Any,
    area: Any,
    k: int,
    radii: Any,
    correction: str,
    envelope: str,
    test: MonteCarlo,
) -> Curve:
    from scipy.special import gammainc, gammaincinv

    k = options.whole_number("k", k)
    options.one_of("correction", correction, CensoringCorrection)
    options.one_of("envelope", envelope, EnvelopeKind)
    points, study_area = read_pattern(frame, area, k + (name != "F"), f"The {name} function")
    n = points.settle(count_of)
    last = math.sqrt(gammaincinv(k, _LAST_SHARES[name]) * study_area.size / (math.pi * n))
    r = np.linspace(0, last, RADIUS_STEPS + 1)
    r = r if radii is None else options.increasing_distances("radii", radii)
    require_room(len(r), test)
    rounding = read_rounding(points, study_area.size, k=k, radii=r)
    with test.threads():
        probes = None if name == "G" else points.once(spread_probes, study_area, 2 * n, r[-1])
        estimate = Spacing(name, k, r, correction, study_area, probes)
        observed = estimate(points.x, points.y)
    density = points.n / study_area.size
    if name != "G":
        test = replace(test, sides=HIGH_IS_CLUSTERED.flipped())
    chance = expected_distance(k, density)[0] if name == "G" else None
    details = {"name": name, "k": k, "unit": points.plane.unit, "chance_distance": chance}
    expected = np.ones(len(r)) if name == "J" else gammainc(k, density * math.pi * r**2)
    sampler = sampler_like(points, study_area, rounding)
    draw = partial(on_random_pattern, estimate, sampler, points.n)
    simulated = test.run(draw, points=points.n if name == "G" else None)  # F has its probes
    return build_curve(
        "spacing",
        details,
        r.copy(),
        observed,
        expected,
        simulated,
        test,
        n=points.n,
        envelope=envelope,
    )


@labels_curves("spacing")
def _labels(name: str, k: int, unit: str, chance_distance: float | None) -> CurveLabels:
    title, value = map(gettext, _TITLES_AND_AXES[name])
    return CurveLabels(
        title=title if k == 1 else gettext("{title}, order {k}", title=title, k=k),
        value=value,
        axis=gettext("Distance r"),
        findings=PATTERN_FINDINGS,
        unit=unit,
        expected_distance=chance_distance,
        sides_are_tied=True,
    )
