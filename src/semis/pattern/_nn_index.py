"""Clark and Evans's nearest neighbour index."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Literal

import geopandas as gpd
import numpy as np

from semis.core import options
from semis.core.area import StudyArea
from semis.core.area_input import Area, read_area_size
from semis.core.errors import InsufficientDataError, SemisError, warn
from semis.core.group_overlap import warn_if_groups_keep_apart
from semis.core.language import N_, format_pvalue, gettext
from semis.core.montecarlo import (
    HIGH_IS_CLUSTERED,
    MonteCarlo,
    PatternAlternative,
    Seed,
    normal_tails,
    simulated_tails,
    student_tails,
)
from semis.core.point_input import as_points
from semis.core.points import Points
from semis.core.search import DistanceMetric, PointTree
from semis.pattern._nn_distance import expected_distance
from semis.pattern._pattern_input import (
    on_random_pattern,
    read_pattern,
    read_rounding,
    sampler_like,
)
from semis.pattern._shared_docs import shares_docs
from semis.plotting._null_distribution import plot_null_distribution, use_taylor_scale
from semis.results.hypothesis import PATTERN_FINDINGS, HypothesisTest

if TYPE_CHECKING:
    from matplotlib.axes import Axes


NeighbourCorrection = Literal["none", "donnelly", "guard", "expected"]
_EDGE_EFFECT = 0.2056  # Donnelly's term, as a share of distance × perimeter / area
_WINDING = 1.25  # a real border is longer than the hull of its points


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NearestNeighbourIndex(HypothesisTest):
    """The result of :func:`nn_index`.

    Attributes
    ----------
    statistic : float
        R = ``observed`` / ``expected``: below 1 if clustered, above if regular.
    observed, expected, standard_error : float
        The mean distance, and its mean and standard error by chance, in CRS units.
    z, pvalue_normal, pvalue_student : float
        The classic tests, which uncorrected edges bias towards "regular".
    pvalue, verdict
        From the simulations; Student's if there are none.
    n, n_measured, area
        The number of points, of those outside the guard strip, and the area.
    k, metric, correction, simulations, alternative, alpha
        The settings. Simulations with fewer than two points beyond the guard strip do not count.
    """

    statistic: float
    observed: float
    expected: float
    standard_error: float
    z: float
    pvalue_normal: float
    pvalue_student: float
    pvalue: float
    n: int
    n_measured: int
    area: float
    k: int
    metric: str
    correction: str
    simulations: int
    verdict: str
    alternative: str
    alpha: float
    _simulated: np.ndarray

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw R against its values in random patterns, on Taylor's scale from 0 to 2.149."""
        chance = float(self._simulated.mean()) if self._simulated.size else 1.0
        null = self._simulated, chance, self.standard_error / self.expected
        label = gettext("R, observed / expected distance")
        ax = plot_null_distribution(self.statistic, *null, ax, title=self._headline(), label=label)
        if (self.k, self.metric) == (1, "euclidean"):  # the landmarks hold for these alone
            use_taylor_scale(ax)
        return ax

    def _title(self) -> str:
        return gettext("Nearest neighbour index (Clark-Evans)")

    def _sentence(self) -> str:
        basis = (
            N_("{pvalue}, {draws} simulations")
            if self.simulations
            else N_("{pvalue}, Student's test")
        )
        evidence = gettext(basis, pvalue=format_pvalue(self.pvalue), draws=self.simulations)
        ratio = gettext(
            "Neighbours are {ratio:.2f} times as far as by chance.", ratio=self.statistic
        )
        return f"{self._say(PATTERN_FINDINGS, self.simulations, evidence=evidence)} {ratio}"


@shares_docs
def nn_index(
    frame: gpd.GeoDataFrame,
    area: Area = None,
    *,
    k: int = 1,
    correction: NeighbourCorrection = "none",
    guard: float | None = None,
    metric: DistanceMetric = "euclidean",
    simulations: int = 199,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    alpha: float = 0.05,
    alternative: PatternAlternative = "two-sided",
) -> NearestNeighbourIndex:
    """Clark and Evans's R: the mean distance to the k-th neighbour, over its value by chance.

    That value is k(2k)! / ((2ᵏk!)² √density), or 0.5 / √density for the nearest neighbour, times
    √(π/2) in the Manhattan metric.

    Parameters
    ----------
    frame : GeoDataFrame
        The points. Other shapes stand for their centroid.
    area : polygon, GeoSeries, GeoDataFrame, bounds, "bbox", "hull" or float, optional
        Where points could have been found; by default the bounding box, with a warning. A number
        is a size in square CRS units. It allows no correction and no simulation, so it leans to
        "regular", and warns when that could explain the verdict.
    k : int
        The order of the neighbour. Higher orders see wider clusters.
    correction : {"none", "donnelly", "guard", "expected"}
        Mends R itself, which the edges raise; the simulated p-value needs none. Donnelly's adds
        the perimeter's effect to the expected distance; it was fitted on compact shapes, for
        Euclidean nearest neighbours. With ``"guard"``, points near the border serve as neighbours
        only. With ``"expected"``, a point nearer to the border than to its neighbour takes the
        expected distance.
    guard : float, optional
        The width of the guard strip; twice the expected distance by default.
    <metric>
    simulations : int
        How many random patterns give the p-value. With 0 it is Student's, which the edges bias.
    <monte_carlo>

    Returns
    -------
    NearestNeighbourIndex
        R is its ``statistic``: 0 for points at one place, 1 by chance, 2.149 at the most regular.

    See Also
    --------
    nn_distance : The distance of each point.
    nn_orders : R for several orders at once.

    References
    ----------
    Clark and Evans (1954), Distance to nearest neighbor as a measure of spatial relationships in
    populations, *Ecology* 35, 445-453.

    Donnelly (1978), Simulations to determine the variance and edge-effect of total nearest
    neighbour distance, in Hodder (ed.), *Simulation Studies in Archaeology*, 91-95.

    Examples
    --------
    >>> test = semis.datasets.crimes().semis.nn_index(area=64)
    >>> round(test.statistic, 2), test.verdict
    (1.22, 'random')
    """
    test = MonteCarlo(simulations, rng, workers, executor, progress, alpha, alternative)
    k = options.whole_number("k", k)
    _check_correction(correction, guard, k, options.one_of("metric", metric, DistanceMetric))
    purpose = f"The neighbour of order {k}"
    if not options.is_number(area):
        points, study_area = read_pattern(frame, area, k + 1, purpose)
        return clark_evans(points, study_area, test, k, metric, correction, guard)
    if correction != "none":
        raise SemisError(
            f"correction={correction!r} needs the shape of the study area, not only its size. "
            "Give area= as a polygon or as bounds."
        )
    points = as_points(frame).require(k + 1, purpose)
    size = points.settle(read_area_size, area)
    points.warn_if_coincident()
    warn_if_groups_keep_apart(points)
    result = clark_evans(points, size, replace(test, draws=0), k, metric)
    _warn_if_edges_decide(result, points, replace(test, sides=HIGH_IS_CLUSTERED.flipped()))
    return result


def _warn_if_edges_decide(result: NearestNeighbourIndex, points: Points, test: MonteCarlo) -> None:
    """Test again with the bias of a border shaped like the points' hull."""
    hull, size = points.hull(), result.area
    shape = max(hull.length / math.sqrt(hull.area), 4.0) if hull.area else 4.0
    perimeter = shape * math.sqrt(size) * (_WINDING if result.verdict == "regular" else 1)
    bias = _EDGE_EFFECT * result.expected * perimeter / size
    # The border widens the spread too, and so do the neighbours that points share.
    error = result.standard_error * math.sqrt(1 + 5 * bias) * result.k**0.1
    z = (result.observed - result.expected * (1 + bias)) / error
    if test.verdict(*student_tails(z, result.n - 1)) != result.verdict and (
        result.verdict == "regular" or z < 0 < result.pvalue - test.alpha
    ):
        warn(
            "The verdict may be due to the edges. Points near the border lack neighbours, which "
            "raises R by about {bias:.0%} here, and an area given as a number allows no "
            "correction. Give area= as a polygon or as bounds.",
            bias=bias,
        )


def _check_correction(correction: str, guard: float | None, k: int, metric: str) -> None:
    options.one_of("correction", correction, NeighbourCorrection)
    if guard is not None:
        options.positive("guard", guard, allow_zero=True)
        if correction != "guard":
            raise SemisError('guard= has no effect without correction="guard". Give both.')
    if correction == "donnelly" and (k, metric) != (1, "euclidean"):
        raise SemisError(
            "Donnelly's correction holds for k=1 and the Euclidean metric alone. "
            'Use correction="guard", or rely on the simulated p-value.'
        )


@dataclass(frozen=True)
class _Measure:
    k: int
    metric: str
    correction: str
    expected: float
    guard: float
    area: StudyArea | None

    def distances(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        found = PointTree(x, y).neighbour_distances(self.k, self.metric)
        if self.area is None or self.correction not in ("guard", "expected"):
            return found
        limit = self.guard if self.correction == "guard" else found.max()
        border = self.area.boundary.distances_from(x, y, limit=limit, metric=self.metric)
        border += self.area.tolerance
        if self.correction == "guard":
            return found[border >= self.guard]
        return np.where(border < found, self.expected, found)

    def ratio(self, x: np.ndarray, y: np.ndarray) -> float:
        distances = self.distances(x, y)
        return float(distances.mean()) / self.expected if distances.size > 1 else math.nan


def clark_evans(
    points: Points,
    area: StudyArea | float,
    test: MonteCarlo,
    k: int = 1,
    metric: str = "euclidean",
    correction: str = "none",
    guard: float | None = None,
) -> NearestNeighbourIndex:
    test, n = replace(test, sides=HIGH_IS_CLUSTERED.flipped()), points.n
    shape, size = (area, area.size) if isinstance(area, StudyArea) else (None, area)
    expected, variance = expected_distance(k, n / size, metric)
    if correction == "donnelly" and shape is not None:
        perimeter = shape.polygon.length
        expected += (0.0514 + 0.0412 / math.sqrt(n)) * perimeter / n
        variance = 0.0703 * size / n + 0.037 * perimeter * math.sqrt(size / n**3)
    guard = 2 * expected if guard is None else guard
    measure = _Measure(k, metric, correction, expected, guard, shape)
    rounding = read_rounding(points, size, k=k)
    with test.threads():
        distances = measure.distances(points.x, points.y)
    if len(distances) < 2:
        raise InsufficientDataError(
            f"Only {len(distances)} point(s) lie farther than guard={guard:.4g} from the border; "
            "at least 2 are needed. Lower guard, or choose another correction."
        )
    observed, error = float(distances.mean()), math.sqrt(variance / len(distances))
    z = (observed - expected) / error
    tails = student = student_tails(z, len(distances) - 1)
    simulated = np.empty(0)
    if test.draws and shape is not None:
        sampler = sampler_like(points, shape, rounding)
        simulated = test.run(partial(on_random_pattern, measure.ratio, sampler, n), points=n)
        # The data have points beyond the guard strip, so only such patterns compare with them.
        simulated = simulated[~np.isnan(simulated)]
    if simulated.size:
        tails = simulated_tails(observed / expected, simulated)
    return NearestNeighbourIndex(
        statistic=observed / expected,
        observed=observed,
        expected=expected,
        standard_error=error,
        z=z,
        pvalue_normal=test.pvalue(*normal_tails(z)),
        pvalue_student=test.pvalue(*student),
        pvalue=test.pvalue(*tails),
        n=n,
        n_measured=len(distances),
        area=size,
        k=k,
        metric=metric,
        correction=correction,
        simulations=len(simulated),
        verdict=test.verdict(*tails),
        alternative=test.alternative,
        alpha=test.alpha,
        _simulated=simulated,
    )
