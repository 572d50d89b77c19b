"""Density by distance to centres, an axis or a network."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from semis.core import options
from semis.core.area_input import Area, read_area
from semis.core.columns import Column
from semis.core.errors import InsufficientDataError, SemisError, warn
from semis.core.frames import geometry_of, is_partitioned
from semis.core.grid import rounding_error
from semis.core.groups import settle
from semis.core.input_types import Place, PointFrame
from semis.core.language import gettext
from semis.core.plane import check_lonlat
from semis.core.point_input import as_source
from semis.core.points import Points, PointSource, bounds_of
from semis.core.polygons import areas_of
from semis.density._profile_results import DensityProfile, RowKind
from semis.density._profile_target import Target

MAX_BINS = 10_000
_FAR_AWAY = 100  # times the extent of the points
_OWN_AREA = "_semis_area"


def density_profile(
    frame: PointFrame,
    to: Place,
    *,
    bins: int | Sequence[float] | np.ndarray = 20,
    weight: Column | None = None,
    area: Area = None,
    surface: Column | None = None,
) -> DensityProfile:
    """Density by distance to the nearest of ``to``: the total of each ring over its area.

    For points, a ring's area is that of the plane between two distances, clipped to ``area``
    and computed with true arcs. For polygons, or with ``surface``, it is the sum of the areas
    of the rows whose centroid is in the ring.

    Parameters
    ----------
    frame : GeoDataFrame, in memory or dask
        Points, or zones such as census tracts.
    to : geometry, GeoSeries, GeoDataFrame or (x, y)
        A centre, several centres, an axis, a network, or polygons (inside which the distance is
        0). A geopandas object may be in any CRS; the other forms are in the frame's.
    bins : int or increasing sequence
        A number of equal rings, out to and including the farthest row. Or their edges, in CRS
        units: rings are then [inner, outer), and rows beyond them are not counted.
    weight : column name, array or Series, optional
        What each row holds, such as its population. By default the rows are counted.
    area : study area, optional
        Where points could have been recorded: polygons, bounds, ``"hull"`` or ``"bbox"``. Give it
        whenever the data stop at a coast or a border.
        Without it, rings are whole, and those that pass the edge of the data look too sparse.
    surface : column name, array or Series, optional
        The area of each row, in square CRS units (m² for longitudes and latitudes).

    Returns
    -------
    DensityProfile
        With ``.to_frame()``, ``.rings``, ``.plot()``, and ``.fit()`` for Clark's law and others.

    See Also
    --------
    DensityProfile.fit : How fast density falls with distance.
    distance_quantiles : The distances within which given shares of the total lie.

    References
    ----------
    Clark (1951), Urban population densities, *Journal of the Royal Statistical Society A* 114,
    490-496.

    Examples
    --------
    >>> city = semis.datasets.yaounde()
    >>> edges = [0, *city["outer"]]
    >>> profile = city.semis.density_profile((0, 0), bins=edges, weight="pop", surface="surface")
    >>> round(profile.density), round(profile.fit().gradient, 3)
    (2413, 0.489)
    """
    bins = _read_bins(bins)
    source = _read_source(frame, weight, surface, area).require(1, "A density profile")
    study_area = None if area is None else read_area(area, source)
    target = source.once(Target.read, to, source.plane)
    inside = source if study_area is None else study_area.clip(source)
    placed = inside.map(partial(_add_distances, target))
    tolerance = rounding_error(source.settle(bounds_of))
    edges = placed.settle(_equal_rings, target, bins, tolerance) if isinstance(bins, int) else bins
    # A row on an edge belongs to the outer ring, even if rounding puts it a little short.
    limits = edges - tolerance
    if isinstance(bins, int):
        limits[-1] = np.inf
    counts, totals, squares, areas, with_area = placed.sum(partial(_tally, limits))
    if not counts.any():
        nearest, farthest = placed.reduce(_span, _merge_spans)
        raise InsufficientDataError(
            f"No row lies in the rings, from {edges[0]:g} to {edges[-1]:g}: distances run from "
            f"{nearest:.4g} to {farthest:.4g} {source.plane.unit}. Check bins, and the CRS of to."
        )
    if not totals.any():
        raise InsufficientDataError(
            "All the weights in the rings are zero. Check weight= and bins."
        )
    rows: RowKind = "zones"
    if surface is None and not with_area.any():
        rows = "points" if weight is None else "weighted points"
        areas = source.once(Target.ring_areas, target, edges, study_area)
    elif surface is None and (bare := int(counts.sum() - with_area.sum())):
        warn(
            "Found {count} point(s) or line(s) among polygons. They add to the rings' totals but "
            "not to their areas: drop them, or give every row an area with surface=.",
            count=bare,
        )
    if not areas.any():
        raise InsufficientDataError(
            "The rings have no surface area. Check surface=, area= and bins."
        )
    n, lump = int(counts.sum()), float(squares.sum() / totals.sum())
    return DensityProfile.of(n, edges, totals, areas, source.plane, target, study_area, rows, lump)


def _read_bins(bins: Any) -> int | np.ndarray:
    read: int | np.ndarray
    if options.is_number(bins) or isinstance(bins, bool):
        read = count = options.whole_number("bins, as a number of rings,", bins)
    else:
        read = options.increasing_distances("bins", bins)
        count = len(read) - 1
    if not 1 <= count <= MAX_BINS:
        raise SemisError(
            f"bins makes {count:,} rings; expected 1 to {MAX_BINS:,}. Give their number, or their "
            "edges, such as [0, 100, 200]."
        )
    return read


def _read_source(frame: Any, weight: Any, surface: Any, area: Area) -> PointSource:
    """The rows, each with its ``surface``; that of a point is 0 unless it is given."""
    if surface is None and is_partitioned(frame) and hasattr(frame, "geometry"):
        own = frame.geometry.map_partitions(_own_areas, meta=(_OWN_AREA, float))
        frame, surface = frame.assign(**{_OWN_AREA: own}), _OWN_AREA
    elif surface is None and not is_partitioned(frame):
        surface = settle(frame, _areas_of_rows)
    return as_source(frame, weight, amounts={"surface": surface}, area=area)


def _areas_of_rows(frame: pd.DataFrame) -> pd.Series:
    return _own_areas(geometry_of(frame))


def _own_areas(shapes: gpd.GeoSeries) -> pd.Series:
    if shapely.get_dimensions(np.asarray(shapes.array)).max(initial=0) < 2:
        return pd.Series(0.0, index=shapes.index)
    if shapes.crs is not None and shapes.crs.is_geographic:
        check_lonlat(shapes.total_bounds.reshape(2, 2).T, shapes.crs, "The frame")
    # What else is wrong with a geometry is for the reader of the points to report.
    return pd.Series(np.nan_to_num(areas_of(shapes), posinf=0.0), index=shapes.index)


def _add_distances(target: Target, points: Points) -> Points:
    if "distance" in points.amounts:
        return points
    return replace(points, amounts={**points.amounts, "distance": target.distances(points)})


def _span(points: Points) -> tuple[float, float]:
    distances = points.amounts["distance"]
    return distances.min(initial=np.inf), distances.max(initial=0.0)


def _merge_spans(a: tuple[float, float], b: tuple[float, float]) -> tuple[float, float]:
    return min(a[0], b[0]), max(a[1], b[1])


def _equal_rings(placed: PointSource, target: Target, bins: int, tolerance: float) -> np.ndarray:
    nearest, farthest = placed.map(partial(_add_distances, target)).reduce(_span, _merge_spans)
    if farthest <= tolerance * bins:
        raise InsufficientDataError(
            "Every row is at distance 0 from to, so no rings follow. Give their edges as bins=."
        )
    xmin, ymin, xmax, ymax = placed.bounds
    if nearest > _FAR_AWAY * max(xmax - xmin, ymax - ymin) > 0:
        warn(
            "to is {nearest:.3g} {unit} from the nearest row, far beyond the rows' extent. If it "
            "is in another CRS, pass it as a GeoSeries that declares it.",
            nearest=nearest,
            unit=gettext(placed.plane.unit),
        )
    return np.linspace(0, farthest, bins + 1)


def _tally(limits: np.ndarray, points: Points) -> np.ndarray:
    """By ring: rows, weight, squared weight, area, and rows that have an area."""
    ring = np.searchsorted(limits, points.amounts["distance"], side="right")
    surface = points.amounts["surface"]
    squares = None if points.weight is None else points.weight**2
    amounts = None, points.weight, squares, surface, surface > 0
    return np.array([np.bincount(ring, a, len(limits) + 1)[1:-1] for a in amounts], dtype=float)
