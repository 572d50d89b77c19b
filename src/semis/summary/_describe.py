"""The one-call summary of a point pattern."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from semis.centrography._ellipse import fit_ellipse
from semis.centrography._mean_centre import locate_mean
from semis.centrography._median_centre import locate_median
from semis.core.area_input import Area
from semis.core.columns import Column, label_of
from semis.core.errors import held_warnings
from semis.core.language import N_, format_value, gettext
from semis.core.montecarlo import MonteCarlo, PatternAlternative, Seed, read_rng
from semis.core.plane import Plane
from semis.core.point_input import as_points
from semis.density._kde import density_grid
from semis.pattern._nn_index import NearestNeighbourIndex, clark_evans
from semis.pattern._paired_pattern import PairedPattern
from semis.pattern._pattern_input import RADIUS_STEPS, place_in_area
from semis.pattern._quadrat_test import QuadratTest, assess_counts, count_for_test, show_pvalue
from semis.pattern._second_order_curve import second_order_curve
from semis.pattern._shared_docs import shares_docs
from semis.plotting._description import lay_out_page, plot_summary_map, shrink_panel
from semis.results.curve import Curve
from semis.results.hypothesis import PATTERN_FINDINGS
from semis.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_NEIGHBOURS = 500
_UNANIMOUS = {
    "clustered": N_("The pattern is clustered, according to all {tests} tests."),
    "regular": N_("The pattern is regular, according to all {tests} tests."),
    "random": N_("None of the {tests} tests can tell the pattern from a random one."),
}
_DIVIDED = {
    "mixed": N_("The pattern is clustered at one scale and regular at another."),
    "clustered": N_(
        "The pattern is clustered for {agreeing} of the {tests} tests, which look at different "
        "scales. Several tests raise more false alarms than one."
    ),
    "regular": N_(
        "The pattern is regular for {agreeing} of the {tests} tests, which look at different "
        "scales. Several tests raise more false alarms than one."
    ),
}
_OF_SITES = N_(
    "That is about where the sites lie: the weight may still gather on a few of them, which "
    'ripley_l tests with null="labels".'
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Description(Result):
    """The result of :func:`describe`.

    Attributes
    ----------
    n, total : int, float
        The number of points in the area, and their weight.
    area, density : float
        The area, in square CRS units, and the weight per km² (or per square unit).
    standard_distance : float
    mean_centre, median_centre, ellipse : GeoDataFrame
    quadrat_test : QuadratTest
    nn_index : NearestNeighbourIndex
    ripley_l : Curve
    kde : DataArray
    verdict : str
        That of the three tests: ``"random"`` if none rejects, ``"mixed"`` if they disagree on the
        side. It is a summary, and rejects more often than one test does.
    """

    n: int
    total: float
    area: float
    density: float
    standard_distance: float
    verdict: str
    mean_centre: gpd.GeoDataFrame
    median_centre: gpd.GeoDataFrame
    ellipse: gpd.GeoDataFrame
    quadrat_test: QuadratTest
    nn_index: NearestNeighbourIndex
    ripley_l: Curve
    kde: xr.DataArray
    _plane: Plane
    _outline: shapely.Geometry
    _places: np.ndarray  # rows of x, y and weight
    _weighted: bool
    _weight_name: str = ""

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw one page, with the map and the three tests; on a given ``ax``, the map alone.

        Returns the map's axes, whose ``.figure`` is the page.
        """
        if ax is None:
            ax, panels = lay_out_page(self._sentence())
            for test, panel in zip(self._tests(), panels, strict=True):
                if test is self.quadrat_test and test.frequencies.empty:
                    panel.set_axis_off()
                else:
                    shrink_panel(test.plot(panel))
        weight_name = (self._weight_name or gettext("Weight")) if self._weighted else None
        summaries = self.ellipse, self.mean_centre, self.median_centre
        return plot_summary_map(
            self.kde, self._outline, self._places, weight_name, summaries, self._plane, ax
        )

    def to_frame(self) -> pd.DataFrame:
        """One row, with the centres in the input CRS and each test's p-value and verdict."""
        row = self._scalars()
        for name, centre in (("mean", self.mean_centre), ("median", self.median_centre)):
            row[f"{name}_x"], row[f"{name}_y"] = centre.get_coordinates().iloc[0]
        row |= self.ellipse[["major", "minor", "azimuth"]].iloc[0].to_dict()
        row |= {"quadrat_index": self.quadrat_test.index, "nn_ratio": self.nn_index.statistic}
        row["ripley_scale"] = self.ripley_l.scale
        for name, test in zip(("quadrat", "nn", "ripley"), self._tests(), strict=True):
            row |= {f"{name}_pvalue": test.pvalue, f"{name}_verdict": test.verdict}
        return pd.DataFrame([row])

    def _tests(self) -> tuple[Any, ...]:
        return self.quadrat_test, self.nn_index, self.ripley_l

    def _title(self) -> str:
        return gettext("Point pattern")

    def _summary(self) -> dict[str, Any]:
        plane, unit = self._plane, gettext(self._plane.unit)
        squares = gettext("square units") if plane.metres is None else "km²"
        axes = self.ellipse[["major", "minor", "azimuth"]].iloc[0].to_dict()
        ellipse = N_("semi-axes {major} and {minor} {unit}, azimuth {azimuth:.0f}°")
        return {
            gettext("points"): self.n,
            **({gettext("total weight"): self.total} if self._weighted else {}),
            gettext("study area"): f"{format_value(self.area / plane.density_factor)} {squares}",
            gettext("density"): f"{format_value(self.density)} {gettext(plane.density_units)}",
            gettext("mean centre"): _coordinates(self.mean_centre),
            gettext("median centre"): _coordinates(self.median_centre),
            gettext("standard distance"): f"{format_value(self.standard_distance)} {unit}",
            gettext("ellipse"): gettext(ellipse, unit=unit, **axes),
        }

    def _table(self) -> pd.DataFrame:
        names = N_("quadrats"), N_("nearest neighbour"), N_("Besag's L")
        if self._weighted:
            names = N_("quadrats (sites)"), N_("nearest neighbour (sites)"), names[2]
        findings = [
            gettext("variance / mean = {index:.3g}", index=self.quadrat_test.index),
            f"R = {format_value(self.nn_index.statistic, '.3g')}",
            self.ripley_l._strongest(),
        ]
        tests = self._tests()
        columns = {
            "pvalue": [show_pvalue(t.pvalue) for t in tests],
            "verdict": [t.verdict or "" for t in tests],
        }
        return pd.DataFrame({"finding": findings, **columns}, index=list(map(gettext, names)))

    def _sentence(self) -> str:
        verdicts, draws = [t.verdict for t in self._tests() if t.verdict], self.nn_index.simulations
        if self.verdict == "random" and self.nn_index._finding_code(draws) != "random":
            return self.nn_index._say(PATTERN_FINDINGS, draws)
        if self.ripley_l._is_mixed():
            return self.ripley_l._sentence()
        agreeing = verdicts.count(self.verdict)
        sentence = (_UNANIMOUS if agreeing == len(verdicts) else _DIVIDED)[self.verdict]
        said = gettext(sentence, agreeing=agreeing, tests=len(verdicts))
        return (
            f"{said} {gettext(_OF_SITES)}"
            if self._weighted and self.verdict != "clustered"
            else said
        )


def _coordinates(centre: gpd.GeoDataFrame) -> str:
    x, y = centre.get_coordinates().iloc[0]
    return gettext("{x:.7g}, {y:.7g}", x=x, y=y)


@shares_docs
def describe(
    frame: gpd.GeoDataFrame,
    area: Area = None,
    *,
    weight: Column | None = None,
    simulations: int = 199,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    alpha: float = 0.05,
    alternative: PatternAlternative = "two-sided",
) -> Description:
    """Centres, spread, density and three tests of randomness, in one call.

    The tests are :func:`quadrat_test`, :func:`nn_index` and :func:`ripley_l`, with their
    defaults, except that L stops at the radius that holds 500 neighbours on average.

    Parameters
    ----------
    <points>
    weight : column name, array or Series, optional
        For the centres, the spread, the density and L. The other two tests see the sites alone.
    <simulations>
    <monte_carlo>

    Returns
    -------
    Description
        Its ``.plot()`` draws one page, with the density map.

    See Also
    --------
    quadrat_test, nn_index, ripley_l : Each test, with all its options.
    kde, ellipse, mean_centre, median_centre : The parts of the map.

    Examples
    --------
    >>> summary = semis.datasets.crimes().semis.describe((0, 0, 8, 8), rng=0)
    >>> summary.n, summary.density, round(summary.nn_index.statistic, 2)
    (24, 0.375, 1.22)
    """
    test = MonteCarlo(simulations, read_rng(rng), workers, executor, progress, alpha, alternative)
    points, study_area = place_in_area(
        frame, as_points(frame, weight, area=area), area, 5, "A description"
    )
    # A summary has no grid or radii to share with other groups, and suits them to its own points.
    points = replace(points, group=None, whole=None)
    sites = replace(points, weight=np.ones(points.n), weighted=False)
    crowded = math.sqrt(_MOST_NEIGHBOURS * study_area.size / (math.pi * points.n))
    radii = np.linspace(0, min(study_area.shorter_side / 4, crowded), RADIUS_STEPS + 1)
    with test.threads():
        ellipse = fit_ellipse(points)
        centres = locate_mean(points), locate_median(points)
        with held_warnings():  # they would name options that this call does not have
            density = density_grid(points, study_area)
            quadrats = assess_counts(
                count_for_test(sites, study_area, None), replace(test, draws=0)
            )
    neighbours = clark_evans(sites, study_area, test)
    pattern = PairedPattern(points, None, study_area, None, "random")
    with held_warnings():  # a coarse rounding was named just above
        ripley = second_order_curve("L", pattern, radii, "isotropic", "global", test)
    sides = {quadrats.verdict, neighbours.verdict, ripley.verdict or "random"} - {"random"}
    return Description(
        n=points.n,
        total=points.total,
        area=study_area.size,
        density=points.total / study_area.size * points.plane.density_factor,
        standard_distance=math.hypot(ellipse["major"].item(), ellipse["minor"].item()),
        verdict="mixed" if len(sides) > 1 else next(iter(sides), "random"),
        mean_centre=centres[0],
        median_centre=centres[1],
        ellipse=ellipse,
        quadrat_test=quadrats,
        nn_index=neighbours,
        ripley_l=ripley,
        kde=density,
        _plane=points.plane,
        _outline=study_area.polygon,
        _places=np.column_stack([points.x, points.y, points.weight]),
        _weighted=points.weighted,
        _weight_name=str(label_of(weight, "")),
    )
