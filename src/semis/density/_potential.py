"""Stewart's potential."""

from dataclasses import replace
from typing import Literal

import numpy as np
import xarray as xr

from semis.core import options
from semis.core.area_input import Area
from semis.core.columns import Column, label_of
from semis.core.errors import InsufficientDataError, SemisError, warn
from semis.core.input_types import PointFrame
from semis.density._layout import USUAL_SIDE, read_smoothing, weighed_by
from semis.density._potential_sum import Decay, potential_sum

DecayFunction = Literal["exponential", "pareto"]
_LEAST_BETA = 0.01


def potential(
    frame: PointFrame,
    stock: Column | None,
    *,
    span: float,
    beta: float = 2,
    function: DecayFunction = "exponential",
    area: Area = None,
    cell_size: float | None = None,
    like: xr.DataArray | None = None,
) -> xr.DataArray:
    """Stewart's potential, Σ stock·f(d): how much of a stock lies within reach of each cell.

    A row counts in full on the spot, by half at ``span``, and ever less beyond: no tail is cut
    off. Values are within 1% of the peak of that sum.

    Parameters
    ----------
    frame : GeoDataFrame, in memory or dask
        Points; polygons and grid cells count at their centroids.
    stock : column name, array or Series
        A quantity that adds up, such as people, jobs or beds; not a rate. None counts the rows.
    span : float
        The distance at which a row counts by half, in CRS units (metres for longitudes and
        latitudes). Choose it from the question, such as the length of a usual journey.
    beta : float
        The shape of the decay. A higher one gives more to the rows within the span, and less to
        those beyond.
    function : {"exponential", "pareto"}
        exp(−ln 2 · (d / span)^β), which is a bell for β = 2; or (1 + a·d)^−β with
        a = (2^(1/β) − 1) / span, whose long tail lets distant cities count.
    area : polygon, GeoSeries, GeoDataFrame, bounds, "bbox" or "hull", optional
        The outline of the map. Rows outside are left out; to count them, as across a border, drop
        ``area`` and cut the result with ``.rio.clip``. By default, the map reaches two spans
        beyond the rows.
    cell_size : float, optional
        In CRS units; keep it under half of the span. By default, 512 cells span the longer side.
    like : DataArray, optional
        A grid whose cells the result takes. One of ours also brings its area, unless you give one.
        With the same ``area`` or ``like``, two potentials divide cell by cell.

    Returns
    -------
    DataArray
        In the unit of the stock, and not per km².

    See Also
    --------
    kde : a density, whose total is the stock.
    smooth : the ratio of two smoothed stocks, in one call.

    References
    ----------
    The manual of the R package SpatialPosition, function ``stewart``, after Stewart (1942).

    Examples
    --------
    >>> counties = semis.datasets.nc_sids()
    >>> births = counties.semis.potential("BIR74", span=30_000, area=counties)
    >>> round(float(births.max()), -3)
    32000.0
    """
    options.one_of("function", function, DecayFunction)
    decay = Decay(function, options.positive("span", span), options.positive("beta", beta))
    if beta < _LEAST_BETA:
        raise SemisError(f"beta={beta!r} leaves hardly any decay. Give {_LEAST_BETA} or more.")
    asked = read_smoothing(frame, area=area, cell_size=cell_size, like=like).keeping_own_rows(frame)
    # This kernel only pads the grid. The cells ignore the span, so that any two maps divide.
    asked = replace(asked, kernel="gaussian", size=span / 2, radius=None)
    source = asked.read(frame, amounts={"stock": stock})
    if stock is not None:
        source = weighed_by(source, "stock")
        if source.n and not source.total > 0:
            raise InsufficientDataError("The stock is 0 in every row. Check stock=.")
    layout = asked.lay_out(source.require(1, "A potential"), finest_side=USUAL_SIDE)
    if span < layout.grid.cell:
        warn(
            "The span ({span:.4g}) is shorter than a cell ({cell:.4g}), so the map misses the "
            "peaks that fall between the centres. Lower cell_size, or lengthen the span (both are "
            "in CRS units, or in metres for longitudes and latitudes).",
            span=span,
            cell=layout.grid.cell,
        )
    values = np.where(layout.inside(), potential_sum(layout.points, decay, layout.grid), np.nan)
    settings = {"span": decay.span, "beta": decay.beta, "function": function}
    units = str(label_of(stock, "count"))
    return layout.wrap(
        values, name="potential", units=units, **settings, **layout.grid_attributes()
    )
