"""A map of relative risk, with its test."""

import math
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import xarray as xr

from semis.core import options
from semis.core.area_input import Area
from semis.core.cases import read_cases
from semis.core.columns import Column
from semis.core.errors import InsufficientDataError, SemisError, preview
from semis.core.language import N_
from semis.core.montecarlo import MonteCarlo, Seed, Sides
from semis.core.points import Points
from semis.density._bandwidth import SigmaRule
from semis.density._extent import lie_within, widened
from semis.density._kernel_ratio import inhabited, kernel_ratio
from semis.density._kernel_shapes import KernelName
from semis.density._layout import Layout, Smoothing, read_smoothing, weighed_by
from semis.density._rate_sigma import risk_sigma
from semis.density._risk_result import RelativeRisk
from semis.density._risk_test import RiskTest, strength
from semis.density._risk_zones import risk_zones

RiskModel = Literal["poisson", "bernoulli"]
_SIDES = Sides("low", "none", "high")
_FEWEST_EXPECTED = 3.0
_MOST_PEOPLE = 999_999_999  # what numpy's hypergeometric sampler can hold


def relative_risk(
    frame: gpd.GeoDataFrame,
    cases: Column,
    population: Column | None = None,
    *,
    sigma: float | SigmaRule | None = None,
    adaptive: bool = False,
    model: RiskModel | None = None,
    radius: float | None = None,
    kernel: KernelName | None = None,
    area: Area = None,
    cell_size: float | None = None,
    like: xr.DataArray | None = None,
    simulations: int = 199,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    alpha: float = 0.05,
    alternative: Literal["two-sided", "high", "low"] = "two-sided",
) -> RelativeRisk:
    """Map the smoothed rate over the overall rate, and find where it differs by more than chance.

    The cases are dealt again at equal risk, many times. A zone is a part of the map that departs
    from the overall rate more strongly than any part does in all but ``alpha`` of those maps. So
    when the risk is the same everywhere, 19 maps in 20 show no zone.

    Parameters
    ----------
    frame : GeoDataFrame
        People or places; polygons and grid cells count at their centroids.
    cases : column name, array or Series
        Whole counts by place; or 1 for a case and 0 for a control.
    population : column name, array or Series, optional
        The population at risk, cases included. Without it, each row is one person.
    sigma : float or {"scott", "likelihood", "cvl"}, optional
        The kernel's standard deviation, in CRS units (metres for longitudes and latitudes). The
        test is best at finding zones whose radius is about 2 sigma. By default, a typical person's
        kernel gathers 0.4 · C^(2/3) expected cases out of C, and from 3 to 200. Choose it before
        you look: trying several and keeping the best raises false alarms.
    adaptive : bool
        Narrow the kernels where the population is dense and widen them where it is sparse, as in
        :func:`kde`. Choose it when the map holds both cities and countryside.
    model : {"poisson", "bernoulli"}, optional
        How cases are dealt. Bernoulli, the default for cases and controls, gives a person one case
        at most; with ``population``, it has more power when over a tenth of the people are cases.
        Poisson is the default for counts; when you name it, ``population`` may be any exposure,
        such as cases expected from age, and may be lower than the cases.
    radius : float, optional
        The kernel's reach, in place of ``sigma``.
    kernel : {"gaussian", "quartic", "epanechnikov", "triangular", "disc", "uniform"}, optional
        Gaussian by default, quartic with ``radius``. The shape matters far less than the width.
    area : polygon, GeoSeries, GeoDataFrame, bounds, "bbox" or "hull", optional
        The outline of the map. Rows outside are left out. For polygons, pass the frame itself.
    cell_size : float, optional
        In CRS units; keep it under half of sigma. By default, 512 cells span the longer side, and
        up to 2,048 for a narrow kernel.
    like : DataArray, optional
        A grid whose cells the result takes. One of ours also brings its sigma, kernel and mask,
        unless you give them.
    simulations : int
        The number of maps of equal risk. The smallest p-value is 1 / (simulations + 1). With 0,
        the risk is mapped and nothing is tested.
    rng, workers, executor, progress
        The seed that makes the result repeatable, the number of threads, a pool of processes to
        use instead, and whether to show a progress bar.
    alpha : float
        The chance of finding any zone when the risk is the same everywhere.
    alternative : {"two-sided", "high", "low"}
        The zones to look for. ``"high"`` has a little more power for an excess.

    Returns
    -------
    RelativeRisk
        With ``risk``, ``pvalues``, ``zones``, ``pvalue`` and ``sigma``; ``.plot()`` maps it.

    See Also
    --------
    smooth : the rate itself, with no test.
    scan : circular clusters of any size.
    hot_spots : a test for each unit and its neighbours.

    References
    ----------
    Davies and Marshall, manual of the R package sparr: https://tilmandavies.github.io/sparr/

    Examples
    --------
    >>> counties = semis.datasets.nc_sids()
    >>> result = counties.semis.relative_risk("SID74", "BIR74", area=counties, rng=0)
    >>> result.pvalue, sorted(set(result.zones["verdict"]))
    (0.005, ['high', 'low'])
    """
    monte_carlo = MonteCarlo(
        simulations, rng, workers, executor, progress, alpha, alternative, sides=_SIDES
    )
    asked = read_smoothing(
        frame,
        sigma,
        radius=radius,
        kernel=kernel,
        area=area,
        cell_size=cell_size,
        like=like,
        adaptive=adaptive,
    ).for_a_ratio(frame)
    points, bernoulli = _read_people(frame, cases, population, model, asked)
    with monte_carlo.threads():
        layout = asked.lay_out(points, risk_sigma)
        rows = _checked(layout.points.map(inhabited), bernoulli)
        return _map_and_test(replace(layout, points=rows), rows, bernoulli, monte_carlo)


def _read_people(
    frame: Any, cases: Any, population: Any, model: Any, asked: Smoothing
) -> tuple[Points, bool]:
    """The rows, weighed by their population, and whether the model is Bernoulli's."""
    if model is not None:
        options.one_of("model", model, RiskModel)
    points, counts, people = read_cases(
        frame, cases, population, bernoulli=model == "bernoulli", **asked.reading
    )
    asked.check_remote_rows(frame, points)
    if model is None and (beyond := counts > people).any():
        raise SemisError(
            f"Row {preview(frame.index[points.rows[beyond]])} has more cases than population. "
            "Check that the two are not swapped; if population is an exposure, such as expected "
            'cases, pass model="poisson".'
        )
    bernoulli = model == "bernoulli" or (model is None and bool(np.isin(people, (0, 1)).all()))
    return points if population is None else weighed_by(points, "population"), bernoulli


def _checked(rows: Any, bernoulli: bool) -> Points:
    cases = rows.amounts["cases"].sum()
    if not cases:
        raise InsufficientDataError(
            "There is no case, so there is no risk to map. Check cases=, the filters and the "
            "study area."
        )
    if bernoulli and cases == rows.total:
        raise InsufficientDataError(
            "Everyone is a case, so there is nothing to compare them with. Add the controls, as "
            "rows where cases is 0, or give population=. For the cases alone, call kde."
        )
    if cases > _MOST_PEOPLE:
        raise SemisError(f"A relative risk takes at most {_MOST_PEOPLE:,} cases. Check cases=.")
    if bernoulli and rows.total > _MOST_PEOPLE:
        raise SemisError(
            f'The Bernoulli model takes at most {_MOST_PEOPLE:,} people. Choose model="poisson".'
        )
    return rows


def _merged(rows: Points) -> Points:
    """One row for each place. They are sorted, so the simulations ignore the order of the rows."""
    _, first, place = np.unique(rows.x + 1j * rows.y, return_index=True, return_inverse=True)
    if len(first) < 2:
        raise InsufficientDataError(
            "A relative risk needs at least 2 distinct inhabited places. Check the coordinates "
            "and population=."
        )
    amounts = {"cases": np.bincount(place, rows.amounts["cases"])}
    if "width" in rows.amounts:
        amounts["width"] = rows.amounts["width"][first]
    people = np.bincount(place, rows.weight)
    return Points(rows.x[first], rows.y[first], people, first, rows.plane, True, amounts)


def _map_and_test(
    layout: Layout, rows: Points, bernoulli: bool, monte_carlo: MonteCarlo
) -> RelativeRisk:
    grid, places, cases = layout.grid, _merged(rows), int(rows.amounts["cases"].sum())
    on_grid = rows.select(lie_within(widened(grid.bounds, grid.cell * 1e-6), rows))
    if not on_grid.n:
        raise InsufficientDataError(
            "No inhabited row lies on the grid given as like=. Check that both have the right CRS "
            "and cover the same region."
        )
    risk = kernel_ratio(layout, "cases")[0] * (rows.total / cases)
    tested = np.zeros(grid.shape, bool)
    tested[grid.locate(on_grid.x, on_grid.y)] = True
    valued = tested | ~np.isnan(risk)
    evidence = RiskTest.run(places, layout.kernel, grid, valued, tested, bernoulli, monte_carlo)

    scores, pvalues, passes = (
        np.zeros(grid.shape),
        np.full(grid.shape, np.nan),
        np.zeros(grid.shape, bool),
    )
    scores[valued] = evidence.scores
    strengths = strength(scores, monte_carlo.alternative)
    statistic, pvalue = float(strengths[tested].max()), math.nan
    if monte_carlo.draws:
        pvalue = float(evidence.overall_pvalues(statistic))
        pvalues[valued] = evidence.pointwise_pvalues(monte_carlo.alternative)
        pvalues[np.isnan(risk)] = np.nan
    if pvalue <= monte_carlo.alpha:
        passes = evidence.overall_pvalues(strengths) <= monte_carlo.alpha
    zones = risk_zones(layout, on_grid, scores, passes, evidence)
    # A rate that rests on a case or two swings wildly, and would take over the colours of the map.
    expected = np.zeros(grid.shape)
    expected[valued] = evidence.sample_size * cases / rows.total
    thin = expected < min(_FEWEST_EXPECTED, np.median(expected[tested]) / 2)
    return RelativeRisk(
        risk=layout.wrap(risk, name="risk", units=N_("ratio")),
        pvalues=layout.wrap(pvalues, name="pvalue", units=N_("probability")),
        zones=zones,
        cases=cases,
        population=rows.total,
        sigma=layout.kernel.sigma,
        statistic=statistic,
        pvalue=pvalue,
        verdict=next(iter(zones["verdict"]), "none") if monte_carlo.draws else None,
        model="bernoulli" if bernoulli else "poisson",
        simulations=monte_carlo.draws,
        alpha=monte_carlo.alpha,
        alternative=monte_carlo.alternative,
        _thin=thin & ~passes & (~np.isnan(risk) if layout.area is None else layout.inside()),
    )
