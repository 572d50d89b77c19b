"""Knox's test of space-time interaction, and the near-repeat table."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from pandas.api import types

from semis.clusters._cluster_table import run_in_batches
from semis.core import options
from semis.core.columns import Column
from semis.core.errors import InsufficientDataError, SemisError, warn
from semis.core.montecarlo import MonteCarlo, PatternAlternative, Seed, simulated_tails
from semis.core.periods import read_delays
from semis.core.point_input import as_points
from semis.core.points import Points
from semis.core.time import DAY, Duration, Times, read_times
from semis.spacetime._close_pairs import ClosePairs
from semis.spacetime._knox_result import KnoxTest
from semis.spacetime._strata import read_strata, require_times_to_shuffle, strata_columns

_MOST_BANDS, _MOST_STRATA = 50, 400
_MOST_COUNTS = 20_000_000  # permutations × cells of the table


def knox(
    frame: gpd.GeoDataFrame,
    time: Column,
    *,
    distance: float | Sequence[float] | np.ndarray,
    delay: Duration | Sequence[Duration] | np.ndarray | pd.Index,
    strata: Column | None = None,
    permutations: int = 999,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    alpha: float = 0.05,
    alternative: PatternAlternative = "clustered",
) -> KnoxTest:
    """Knox's test: are events that are close in space also close in time?

    It counts the pairs at most ``distance`` and at most ``delay`` apart. If place and time were
    unrelated, near pairs × soon pairs / all pairs would be expected. The p-value comes from
    shuffling the times among the places, so places that are always busy and seasons that are busy
    everywhere do not count. A population that grows in one part of the map does.

    Parameters
    ----------
    frame : GeoDataFrame
        A row for each event.
    time : column name, array or Series
        Datetimes (with or without a zone), dates, periods or numbers.
    distance : float or increasing sequence
        How far the effect of an event could reach, in CRS units (metres for longitudes and
        latitudes). Choose it before looking. If in doubt give several: they make the bands
        (lower, upper] of a near-repeat table, the first of which includes 0. Start with 0 to give
        repeats at the same address a band of their own.
    delay : duration or increasing sequence
        How long the effect could last: ``"7D"``, a Timedelta, or a number if times are numbers.
        Monthly data take ``"2M"`` too. Several make bands, as for ``distance``.
    strata : column name, list of names, array or Series, optional
        Times are shuffled only among rows of the same stratum. Give the day of the week if some
        places report on some days only, or the year if the population has moved over the years.
    permutations : int
        Shuffles of the times. The lowest possible p-value is 1 / (``permutations`` + 1). With 0,
        nothing is tested.
    rng, workers, executor, progress
        A seed that makes the result repeatable; the number of threads (all cores by default); an
        executor to run the shuffles elsewhere; and whether to show a progress bar.
    alpha : float
        The level of the verdict.
    alternative : {"clustered", "regular", "two-sided"}
        Look for too many close pairs, as contagion gives; for too few, as when a fire leaves
        nothing to burn; or for either.

    Returns
    -------
    KnoxTest
        ``observed``, ``expected``, their ratio ``statistic``, ``pvalue`` and ``verdict``. With
        bands, ``.to_frame()`` has a row for each and ``.plot()`` is a heat map; the counts are then
        totals, and ``pvalue`` tests the most extreme band, allowing for their number.

    See Also
    --------
    space_time_scan : Where and when the clusters are.

    References
    ----------
    Kulldorff and Hjalmars (1999), The Knox method and other tests for space-time interaction,
    *Biometrics* 55, 544-552, on the bias of a population that shifts.

    Examples
    --------
    >>> test = semis.datasets.burkitt().semis.knox("date", distance=20, delay="5D", rng=0)
    >>> test.observed, round(test.expected, 4), test.verdict
    (13, 10.1438, 'random')
    """
    monte_carlo = MonteCarlo(
        permutations, rng, workers, executor, progress, alpha, alternative, name="permutations"
    )
    distances = options.increasing_distances("distance", distance)
    times = read_times(frame, time, *strata_columns(frame, strata))
    delays = _read_delays(times, delay)
    _check_size(len(distances), len(delays), permutations)
    points = as_points(frame, keep=times.complete).require(3, "Knox's test")
    moments = _on_the_calendar(times, times.values[points.rows], delays)
    codes = read_strata(frame, strata, points.rows, _MOST_STRATA)
    require_times_to_shuffle(codes, moments)
    with monte_carlo.threads():
        pairs = ClosePairs.of(points, moments, codes, distances, delays)
        observed, expected = pairs.observed_and_expected()
    _check_limits(points, moments, distances, delays, expected)
    lanes = pairs.lanes(permutations)
    shuffled = run_in_batches(monte_carlo, partial(pairs.shuffle, lanes), lanes)

    shuffled = shuffled.reshape(permutations, observed.size)
    tested, tails = _test_bands(observed.ravel(), expected.ravel(), shuffled, monte_carlo)
    verdict = monte_carlo.verdict(*tails) if permutations else None
    if verdict == "clustered" and distances[0] > 0 and tested["verdict"][0] == verdict:
        _warn_of_twins(pairs, observed[0, 0] - expected[0, 0])
    with np.errstate(invalid="ignore"):
        bands = {
            "distance_from": np.repeat(np.r_[0, distances[:-1]], len(delays)),
            "distance_to": np.repeat(distances, len(delays)),
            "delay_from": times.shown(np.tile(np.r_[0, delays[:-1]], len(distances))),
            "delay_to": times.shown(np.tile(delays, len(distances))),
            "observed": observed.ravel(),
            "expected": expected.ravel(),
            "statistic": (observed / expected).ravel(),
        }
    return KnoxTest(
        n=points.n,
        observed=int(observed.sum()),
        expected=float(expected.sum()),
        statistic=float(observed.sum() / expected.sum()),
        pvalue=monte_carlo.pvalue(*tails),
        verdict=verdict,
        permutations=permutations,
        alpha=alpha,
        alternative=alternative,
        simulated=shuffled.sum(axis=1) / expected.sum(),
        _bands=pd.DataFrame(bands | tested),
        _unit=points.plane.unit,
    )


def _read_delays(times: Times, delay: Any) -> np.ndarray:
    listed = delay if types.is_list_like(delay) else [delay]
    delays = read_delays(times, "delay", listed)
    if not len(delays) or (np.diff(delays) <= 0).any():
        raise SemisError(f"delay must be one duration, or strictly increasing ones, not {delay!r}.")
    return delays


def _on_the_calendar(times: Times, moments: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """Dates with a zone are whole days apart, even across a day of 25 hours."""
    if times.zone is None or (delays % DAY).any():
        return moments
    readings = times.to_clock(moments)
    return moments if np.ptp(readings % DAY) else readings


def _check_size(distances: int, delays: int, permutations: int) -> None:
    if max(distances, delays) > _MOST_BANDS:
        raise SemisError(
            f"distance and delay make a table of {distances:,} × {delays:,} bands, past the limit "
            f"of {_MOST_BANDS} each way. Give fewer, wider bands."
        )
    if distances * delays * permutations > _MOST_COUNTS:
        raise SemisError(
            f"{permutations:,} permutations of {distances * delays:,} band(s) pass the limit of "
            f"{_MOST_COUNTS:,} counts. Lower permutations."
        )


def _check_limits(
    points: Points,
    moments: np.ndarray,
    distances: np.ndarray,
    delays: np.ndarray,
    expected: np.ndarray,
) -> None:
    """Refuse limits that make no pair close, or every pair, as shuffling then changes nothing."""
    units = "it is in CRS units, or in metres for longitudes and latitudes"
    if np.ptp(moments) <= delays[0]:
        fault, fix = "All the events are within delay", "Lower delay, and check the times"
    elif math.dist(points.bounds[:2], points.bounds[2:]) <= distances[0]:
        fault, fix = "All the events are within distance", f"Lower distance: {units}"
    elif expected.any():
        return
    elif np.diff(np.sort(moments)).min() > delays[-1]:
        fault, fix = "No two events are within delay", "Raise delay"
    else:
        fault, fix = "Too few events are within distance", f"Raise distance: {units}"
    raise InsufficientDataError(f"{fault} of each other, so there is nothing to test. {fix}.")


def _test_bands(
    observed: np.ndarray, expected: np.ndarray, shuffled: np.ndarray, monte_carlo: MonteCarlo
) -> tuple[dict[str, Any], tuple[float, float]]:
    """Each band's p-values, alone and among all the bands; and the tails of the whole table.

    Bands are compared by their signed root deviance, which is near normal even for a few pairs,
    over its spread. The data count among the shuffles for that spread, so the level is exact.
    """
    from scipy.special import kl_div

    if not len(shuffled):
        blank = {"pvalue": np.nan, "adjusted": np.nan, "verdict": None}
        return blank, (np.nan, np.nan)
    counts = np.vstack([observed, shuffled])
    scores = np.sign(counts - expected) * np.sqrt(2 * np.maximum(kl_div(counts, expected), 0))
    scores /= np.maximum(scores.std(axis=0), 1)
    lowest, highest = scores[1:].min(axis=1), scores[1:].max(axis=1)
    alone = [simulated_tails(band[0], band[1:]) for band in counts.T]
    among = [(simulated_tails(z, lowest)[0], simulated_tails(z, highest)[1]) for z in scores[0]]
    columns = {
        "pvalue": [monte_carlo.pvalue(*tails) for tails in alone],
        "adjusted": [monte_carlo.pvalue(*tails) for tails in among],
        "verdict": [monte_carlo.verdict(*tails) for tails in among],
    }
    lower, upper = np.min(among, axis=0)
    return columns, (lower, upper)


def _warn_of_twins(pairs: ClosePairs, excess: float) -> None:
    twins, by_chance = pairs.twins()
    if twins - by_chance > excess / 2:
        warn(
            "{count} pair(s) of rows have the very same place and time, and make most of the "
            "excess of close pairs. If one event was recorded twice, use .drop_duplicates(...). "
            "Otherwise give them a band of their own, with distance=[0, ...].",
            count=twins,
        )
