"""The mean distance to the neighbour of each order."""

from concurrent.futures import Executor
from functools import partial

import geopandas as gpd
import numpy as np

from semis.core import options
from semis.core.area import StudyArea
from semis.core.area_input import Area
from semis.core.errors import SemisError
from semis.core.language import gettext
from semis.core.montecarlo import HIGH_IS_CLUSTERED, MonteCarlo, PatternAlternative, Seed
from semis.core.search import DistanceMetric, PointTree
from semis.pattern._nn_distance import expected_distance
from semis.pattern._pattern_input import (
    on_random_pattern,
    read_pattern,
    read_rounding,
    sampler_like,
)
from semis.pattern._shared_docs import shares_docs
from semis.results.curve import Curve, CurveLabels, build_curve, labels_curves
from semis.results.envelope import EnvelopeKind, require_room
from semis.results.hypothesis import PATTERN_FINDINGS

_MOST_DISTANCES = 100_000_000


@shares_docs
def nn_orders(
    frame: gpd.GeoDataFrame,
    area: Area = None,
    *,
    k: int = 10,
    metric: DistanceMetric = "euclidean",
    envelope: EnvelopeKind = "global",
    simulations: int = 199,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    alpha: float = 0.05,
    alternative: PatternAlternative = "two-sided",
) -> Curve:
    """The Clark-Evans ratio R of :func:`nn_index` at each order from 1 to k.

    R is not corrected for edges, which raise it as the order grows. The simulations share that
    bias: read the curve against its band, not against 1.

    Parameters
    ----------
    <points>
    k : int
        The last order. Go a little past the number of points that you expect in a cluster.
    <metric>
    <envelope>
    <simulations>
    <monte_carlo>

    Returns
    -------
    Curve
        Indexed by ``k``, with the mean ``distance`` too.

    See Also
    --------
    nn_index : One order, with corrections for the edges.
    ripley_l : By distance rather than by order.

    References
    ----------
    Clark and Evans (1954), Distance to nearest neighbor as a measure of spatial relationships in
    populations, *Ecology* 35, 445-453, for the first order.

    Examples
    --------
    >>> curve = semis.datasets.crimes().semis.nn_orders((0, 0, 8, 8), k=2, simulations=0)
    >>> round(float(curve.observed[0]), 3)
    1.217
    """
    test = MonteCarlo(
        simulations,
        rng,
        workers,
        executor,
        progress,
        alpha,
        alternative,
        sides=HIGH_IS_CLUSTERED.flipped(),
    )
    k = options.whole_number("k", k)
    options.one_of("metric", metric, DistanceMetric)
    options.one_of("envelope", envelope, EnvelopeKind)
    points, study_area = read_pattern(frame, area, k + 1, f"The neighbour of order {k}")
    if points.n * k > _MOST_DISTANCES:
        raise SemisError(
            f"{k:,} orders for {points.n:,} points pass the limit of {_MOST_DISTANCES:,} "
            "distances. Lower k, or use ripley_l() for large scales."
        )
    require_room(k, test, "k")
    sampler = sampler_like(points, study_area, read_rounding(points, study_area.size, k=k))
    orders, means = np.arange(1, k + 1), partial(_mean_distances, k, metric)
    chance = _chance_distances(k, points.n, study_area, metric)
    with test.threads():
        distances = means(points.x, points.y)
    simulated = test.run(partial(on_random_pattern, means, sampler, points.n), points=points.n)
    return build_curve(
        "nn_orders",
        {},
        orders,
        distances / chance,
        np.ones(k),
        simulated.reshape(-1, k) / chance,
        test,
        n=points.n,
        envelope=envelope,
        extra={"distance": distances},
    )


@labels_curves("nn_orders")
def _labels() -> CurveLabels:
    return CurveLabels(
        title=gettext("Nearest neighbours by order"),
        value=gettext("R, observed / expected distance"),
        axis=gettext("Order of the neighbour"),
        findings=PATTERN_FINDINGS,
        index="k",
    )


def _chance_distances(k: int, n: int, area: StudyArea, metric: str) -> np.ndarray:
    return np.array([expected_distance(i + 1, n / area.size, metric)[0] for i in range(k)])


def _mean_distances(k: int, metric: str, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return PointTree(x, y).neighbour_distances(k, metric, every_order=True).mean(axis=0)
