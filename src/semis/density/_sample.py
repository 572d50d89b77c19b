"""The value of a grid at each row of a frame."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely
import xarray as xr

from semis.core.antimeridian import full_turn, rejoin, wrap_longitudes
from semis.core.crs import move_xy
from semis.core.errors import SemisError, warn
from semis.core.plane import read_shapes
from semis.core.polygons import centroids
from semis.core.raster import Raster, read_raster

_ON_THE_EDGE = 1e-6  # of a cell


def sample(grid: xr.DataArray, frame: gpd.GeoDataFrame | gpd.GeoSeries) -> pd.Series:
    """The value of the cell that holds each row.

    Parameters
    ----------
    grid : DataArray
        One layer of any raster: ours, or one opened by rioxarray.
    frame : GeoDataFrame or GeoSeries
        In any CRS. Lines and polygons are read at their centroids.

    Returns
    -------
    Series
        With the frame's index and the grid's name, ready for ``.assign`` or ``.join``. NaN
        outside the grid, on its missing cells, and for a row with no geometry.

    See Also
    --------
    to_points : every cell as a row.

    Examples
    --------
    >>> density = semis.datasets.snow_deaths().semis.kde(30, weight="deaths")
    >>> pumps = semis.datasets.snow_pumps()
    >>> bool(pumps.loc[density.semis.sample(pumps).idxmax(), "broad_street"])
    True
    """
    raster = read_raster(grid)
    if not isinstance(frame, gpd.GeoDataFrame | gpd.GeoSeries):
        raise SemisError(
            f"frame must be a GeoDataFrame or a GeoSeries in memory, not a {type(frame).__name__}. "
            'For a dask frame, call .map_partitions(grid.semis.sample, meta=("value", float)).'
        )
    x, y = _places(*read_shapes(frame, "frame"), raster)
    if raster.in_degrees:
        x = wrap_longitudes(
            x, raster.x[0] - raster.dx * (0.5 + _ON_THE_EDGE), full_turn(raster.crs)
        )
    u, v = (x - raster.x[0]) / raster.dx + 0.5, (y - raster.y[0]) / raster.dy + 0.5
    height, width = len(raster.y), len(raster.x)
    inside = (np.abs(u - width / 2) <= width / 2 + _ON_THE_EDGE) & (
        np.abs(v - height / 2) <= height / 2 + _ON_THE_EDGE
    )
    if np.isfinite(x).any() and not inside.any():
        warn(
            "None of the {count} row(s) lies on the grid, so every value is missing. Check that "
            "both have the right CRS and cover the same region.",
            count=len(frame),
        )
    row = np.minimum(v[inside] + _ON_THE_EDGE, height - 1).astype(np.intp)
    column = np.minimum(u[inside] + _ON_THE_EDGE, width - 1).astype(np.intp)
    values = np.full(len(frame), np.nan)
    values[inside] = raster.values_at(row, column)
    return pd.Series(values, frame.index, name=grid.name)


def _places(shapes: np.ndarray, crs: pyproj.CRS | None, raster: Raster) -> np.ndarray:
    """Rows of x and y in the grid's CRS, with NaN for what cannot be placed."""
    if crs is None and raster.crs is not None:
        raise SemisError(
            f"The grid is in {raster.crs.name} but the frame has no CRS. Declare it with "
            ".set_crs(...)."
        )
    if raster.crs is None and crs is not None and crs.is_geographic:
        raise SemisError(
            "The grid has no CRS, so longitudes and latitudes cannot be placed on it. Declare it "
            "with grid.rio.write_crs(...)."
        )
    xy = shapely.bounds(shapes)[:, :2]
    if (extended := (shapely.get_type_id(shapes) > 0) & ~np.isnan(xy[:, 0])).any():
        xy[extended] = centroids(rejoin(shapes[extended], crs))
    if raster.crs is not None and crs != raster.crs:
        xy = move_xy(xy, crs, raster.crs)
    return np.where(np.isfinite(xy), xy, np.nan).T
