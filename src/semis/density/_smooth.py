"""A smoothed rate, or a smoothed mean."""

from dataclasses import replace

import numpy as np
import xarray as xr

from semis.core import options
from semis.core.area_input import Area
from semis.core.columns import Column, Signed, label_of
from semis.core.errors import InsufficientDataError, SemisError, warn
from semis.core.input_types import PointFrame
from semis.core.points import Points
from semis.density._bandwidth import SigmaRule
from semis.density._kernel_ratio import inhabited, kernel_ratio
from semis.density._kernel_shapes import KernelName
from semis.density._layout import read_smoothing, weighed_by
from semis.density._rate_sigma import column_total, rate_sigma
from semis.density._thin_cells import thin_cells

_ENOUGH_ROWS, _ENOUGH_CASES = 5.0, 3.0


def smooth(
    frame: PointFrame,
    column: Column,
    population: Column | None = None,
    *,
    sigma: float | SigmaRule | None = None,
    adaptive: bool = False,
    min_population: float | None = None,
    radius: float | None = None,
    kernel: KernelName | None = None,
    area: Area = None,
    cell_size: float | None = None,
    like: xr.DataArray | None = None,
) -> xr.DataArray:
    """A smoothed rate, Σ k·column / Σ k·population, or a smoothed mean if there is no population.

    Both sums use the same kernel k, so the result never leaves the range of the rows' own ratios,
    and needs no edge correction. It is NaN beyond 3 sigma (or the radius) of every inhabited row.

    Parameters
    ----------
    frame : GeoDataFrame, in memory or dask
        Points; polygons and grid cells count at their centroids.
    column : column name, array or Series
        With ``population``, a count or a total, such as poor households; not a rate. Without it,
        any measure, such as a price, or 1 for a case and 0 for a control.
    population : column name, array or Series, optional
        What ``column`` is divided by, such as all households. Rows where it is 0 are left out.
    sigma : float or {"scott", "likelihood", "cvl"}, optional
        The kernel's standard deviation, in CRS units (metres for longitudes and latitudes). By
        default, the one under which the other rows predict each row's ratio best; it stays between
        a third of the usual distance between sites and a quarter of the data's extent, and is
        widened if large polygons would be left blank. Give a
        number to compare maps. A rule of :func:`bandwidth` looks at the population alone.
    adaptive : bool
        Narrow the kernels where the population is dense and widen them where it is sparse, as in
        :func:`kde`. This steadies the rate in the countryside, and keeps detail in towns.
    min_population : float, optional
        Hide the cells where the kernel, scaled to a height of 1, gathers fewer people than this
        (or fewer rows, with no ``population``). It keeps small counts confidential, and removes
        the least reliable rates.
    radius : float, optional
        The kernel's reach, as in QGIS and in INSEE's btb, in place of ``sigma``.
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

    Returns
    -------
    DataArray
        Named ``"rate"`` or ``"mean"``, with the sigma in ``attrs["sigma"]``. The coordinate
        ``doubtful`` marks the outskirts that rest on very little data, which a map draws in grey.

    See Also
    --------
    relative_risk : also tests where the rate differs from the overall one.
    sample : reads the grid at each row.

    References
    ----------
    Nadaraya (1964), On estimating regression, *Theory of Probability and its Applications* 9,
    141-142.

    Watson (1964), Smooth regression analysis, *Sankhya A* 26, 359-372.

    Examples
    --------
    >>> counties = semis.datasets.nc_sids()
    >>> rate = counties.semis.smooth("SID74", "BIR74", sigma=30_000, area=counties)
    >>> round(float(rate.max()) * 1000, 1)  # deaths per thousand births
    5.0
    """
    if column is None:
        raise SemisError("column must name the values to smooth, not None.")
    if min_population is not None:
        options.positive("min_population", min_population, allow_zero=True)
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
    name, units = "mean", str(label_of(column, "value"))
    if population is None:
        source = asked.read(frame, amounts={Signed("column"): column})
    else:
        name, units = "rate", f"{units} / {label_of(population, 'population')}"
        source = asked.read(frame, amounts={"column": column, "population": population})
        source = weighed_by(source, "population")
        if source.n and not source.total > 0:
            raise InsufficientDataError(
                "The population is 0 in every row, so there is no rate. Check population=."
            )
        _warn_of_rows_with_nobody(*source.sum(_count_rows_with_nobody))
    layout = asked.lay_out(source.require(1, "Smoothing"), rate_sigma)
    layout = replace(layout, points=layout.points.map(inhabited).require(1, "Smoothing"))
    values, gathered = kernel_ratio(layout, "column", min_population or 0.0)
    if min_population and np.isnan(values).all():
        warn(
            "No kernel gathers min_population={least:g}, so the whole map is hidden. Lower it, or "
            "raise sigma.",
            least=min_population,
        )
    enough = _ENOUGH_ROWS
    if population is not None:
        cases = float(layout.points.sum(column_total))
        enough = _ENOUGH_CASES * layout.points.total / cases if cases else 0.0
    thin = thin_cells(layout, gathered, enough) & ~np.isnan(values)
    grid = layout.wrap(values, name=name, units=units)
    return grid.assign_coords(doubtful=(("y", "x"), thin[::-1]))


def _count_rows_with_nobody(points: Points) -> np.ndarray:
    counts = points.amounts["column"][points.weight == 0]
    return np.array([np.count_nonzero(counts), counts.sum()])


def _warn_of_rows_with_nobody(rows: float, total: float) -> None:
    if rows:
        warn(
            "Left out {count} row(s) with a population of 0 but a count of {total_count} in all, "
            "since their rate is infinite. To keep it, add it to the nearest inhabited row.",
            count=int(rows),
            total_count=float(total),
        )
