"""The one repair of polygons, and their centroids and areas."""

from collections.abc import Callable
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from semis.core.antimeridian import mend_torn, rejoin
from semis.core.errors import SemisError, preview
from semis.core.frames import shapes_of
from semis.core.parallel import blocks, run_tasks
from semis.core.search import single_parts

_LONGEST_EDGE_DEGREES = 0.1
_BLOCK = 2048


def repair(geometries: Any) -> np.ndarray:
    """A fresh array in which every polygon is valid; points and lines stay as they are.

    Overlapping parts merge, both loops of a bow tie are kept, a collection keeps its polygons
    alone, and a flat polygon becomes empty.
    """
    shapes = np.array(geometries, dtype=object, ndmin=1)
    polygonal = shapely.get_dimensions(shapes) == 2
    broken = polygonal.copy()
    broken[polygonal] = ~_on_every_core(shapely.is_valid, shapes[polygonal])
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    mixed = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    for row in np.flatnonzero(polygonal & mixed):
        parts = single_parts(shapes[row])
        shapes[row] = shapely.union_all([shapely.Polygon(), *parts[shapely.area(parts) > 0]])
    return shapes


def centroids(geometries: np.ndarray) -> np.ndarray:
    """Rows (x, y), NaN for no shape. A flat polygon stands for the middle of its outline."""
    repaired = repair(geometries)
    shapes = np.where(shapely.is_empty(repaired), geometries, repaired)
    return _on_every_core(lambda part: shapely.bounds(shapely.centroid(part))[:, :2], shapes)


def _on_every_core(measure: Callable[[np.ndarray], np.ndarray], shapes: np.ndarray) -> np.ndarray:
    if len(shapes) <= _BLOCK:
        return measure(shapes)
    return np.concatenate(
        run_tasks(lambda rows: measure(shapes[rows]), blocks(len(shapes), _BLOCK))
    )


def areas_of(shapes: gpd.GeoSeries) -> np.ndarray:
    """In square CRS units, or m² on the ellipsoid. 0 for points and lines, NaN for no shape."""
    crs, geometries = shapes.crs, np.array(shapes.array, dtype=object)
    in_degrees = crs is not None and crs.is_geographic
    geometries = repair(mend_torn(geometries, crs) if in_degrees else geometries)
    areas = shapely.area(geometries)
    polygons = np.flatnonzero(areas > 0)
    if not in_degrees or not polygons.size:
        return areas
    # A cylindrical equal-area projection serves the whole Earth, with no centre to choose.
    ellipsoid = crs.get_geod()
    project = pyproj.Proj(proj="cea", a=ellipsoid.a, b=ellipsoid.b, over=True)
    to_degrees = np.degrees(crs.axis_info[0].unit_conversion_factor)

    def flatten(xy: np.ndarray) -> np.ndarray:
        longitude, latitude = xy.T * to_degrees
        return np.column_stack(project(longitude, np.clip(latitude, -90, 90)))

    curved = shapely.segmentize(geometries[polygons], _LONGEST_EDGE_DEGREES)
    areas[polygons] = shapely.area(shapely.transform(curved, flatten))
    return areas


def as_multipolygon(region: shapely.Geometry) -> shapely.Geometry:
    """Valid, of one type for any file format, and without the stray lines of an overlay."""
    parts = single_parts(repair(region))
    return shapely.MultiPolygon(parts[shapely.get_dimensions(parts) == 2].tolist())


def read_polygons(frame: pd.DataFrame, purpose: str) -> tuple[np.ndarray, np.ndarray]:
    """Like ``shapes_of``, for polygons alone, repaired."""
    shapes, present = shapes_of(frame)
    if (others := present & (shapely.get_dimensions(shapes) != 2)).any():
        raise SemisError(
            f"{purpose} needs polygons, but row {preview(frame.index[others][:1])} holds a "
            f"{shapes[others][0].geom_type}. For points, build cells with "
            "libpysal.cg.voronoi_frames."
        )
    shapes = repair(rejoin(shapes, frame.crs))
    return shapes, present & ~shapely.is_empty(shapes)
