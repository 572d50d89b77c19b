"""The plane in which distances are measured, and the way to and from the user's CRS."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from semis.core.antimeridian import full_turn, mend_torn, place_on_data, rejoin, shifts_to_data
from semis.core.crs import (
    OUR_NAME,
    cut_long_edges,
    degrees_per_unit,
    equal_area,
    is_undefined,
    metres_per_unit,
    move_xy,
    prime_meridian,
    reproject,
    require_map,
    to_true_degrees,
    transformer,
)
from semis.core.errors import InsufficientDataError, SemisError, warn
from semis.core.frames import geometry_of, is_partitioned
from semis.core.language import N_
from semis.core.options import is_number
from semis.core.parallel import blocks, run_tasks
from semis.core.polygons import repair
from semis.core.storage import storable

Bounds = tuple[float, float, float, float]

EARTH_RADIUS = 6_371_007.0
SCALE_TOLERANCE = 0.02
_STEPS_NEAR_A_POLE = 2000


class TooWideError(InsufficientDataError):
    """Longitudes and latitudes that span more than a hemisphere, which no plane can hold."""


@storable
@dataclass(frozen=True)
class Plane:
    """``crs`` is the working CRS; it differs from ``input_crs`` for longitudes and latitudes."""

    input_crs: pyproj.CRS | None
    crs: pyproj.CRS | None
    meridian: float | None = None  # the data's central longitude, when they are projected
    longitudes: tuple[float, float] | None = None  # their least and greatest, as they were given

    @property
    def projects(self) -> bool:
        return self.meridian is not None

    @property
    def metres(self) -> float | None:
        """The length of one unit, if it is known."""
        return metres_per_unit(self.crs)

    @property
    def in_degrees(self) -> bool:
        """Whether longitudes and latitudes were left as they are, since nothing is measured."""
        return self.crs is not None and self.crs.is_geographic

    @property
    def is_ours(self) -> bool:
        """Whether this is an equal-area projection that semis chose."""
        return self.projects and self.crs is not None and self.crs.name == OUR_NAME

    @property
    def unit(self) -> str:
        if self.crs is None or self.metres is None:
            return N_("units")
        name = self.crs.axis_info[0].unit_name
        return {1.0: "m", 1000.0: "km"}.get(self.metres, "ft" if "foot" in name.lower() else name)

    @property
    def density_factor(self) -> float:
        """Turns an amount per square unit into a density in ``density_units``."""
        return 1.0 if self.metres is None else 1e6 / self.metres**2

    @property
    def density_units(self) -> str:
        return N_("per square unit") if self.metres is None else N_("per km²")

    def project_xy(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the input CRS to the plane."""
        if not self.projects or not len(x):
            return x, y
        transform = transformer(self.input_crs, self.crs).transform
        parts = run_tasks(lambda rows: transform(x[rows], y[rows]), blocks(len(x), 100_000))
        return np.hstack([part[0] for part in parts]), np.hstack([part[1] for part in parts])

    def project(self, geometries: Any) -> Any:
        """Shapely geometries, from the input CRS to the plane, in which long edges are curves."""
        if not self.projects:
            return geometries
        shapes = mend_torn(np.array(geometries, dtype=object, ndmin=1), self.input_crs, 0.5)
        moved = reproject(cut_long_edges(shapes, self.input_crs), self.input_crs, self.crs)
        return moved if np.ndim(geometries) else moved[0]

    def restore(self, geometries: Any) -> np.ndarray:
        """Shapely geometries, from the plane back to the input CRS, valid and on the data."""
        geometries = np.array(geometries, dtype=object, ndmin=1)
        if not self.projects:
            return geometries
        if ((shapely.get_type_id(geometries) == 0) & ~shapely.is_empty(geometries)).all():
            return np.asarray(
                shapely.points(self._restore_points(shapely.get_coordinates(geometries)))
            )
        dimensions = shapely.get_dimensions(geometries)
        # A line from one place to another keeps its two ends alone.
        geometries[dimensions == 2] = cut_long_edges(geometries[dimensions == 2], self.crs)
        restored = reproject(geometries, self.crs, self.input_crs)
        west, _, east, _ = shapely.bounds(restored).T
        turn = full_turn(self.input_crs)
        if (wide := east - west > turn / 4).any():
            # Across the seam, or so near a pole that even short edges bend.
            steps = shapely.length(geometries[wide]) / _STEPS_NEAR_A_POLE
            fine = shapely.segmentize(repair(geometries[wide]), np.maximum(steps, 1e-6))
            across = np.abs((east - west)[wide] - turn) < turn / 4
            is_smooth = across & (np.abs(shapely.bounds(restored[wide])[:, 1::2]).max(1) < turn / 6)
            fine = np.where(is_smooth, geometries[wide], fine)
            torn = reproject(fine, self.crs, self.input_crs)
            restored[wide] = mend_torn(torn, self.input_crs, 0.5)
        return self.unwrap(repair(restored))

    def _restore_points(self, xy: np.ndarray) -> np.ndarray:
        restored, turn = move_xy(xy, self.crs, self.input_crs), full_turn(self.input_crs)
        restored[:, 0] += shifts_to_data(restored[:, 0], restored[:, 0], turn, self._span)[0]
        return restored

    @property
    def _span(self) -> tuple[float, float]:
        return self.longitudes or (self.meridian or 0.0, self.meridian or 0.0)

    def unwrap(self, geometries: Any) -> np.ndarray:
        """Valid shapes in the input CRS, with their longitudes numbered as the data's are."""
        geometries = np.array(geometries, dtype=object, ndmin=1)
        if self.meridian is None:
            return geometries
        return place_on_data(geometries, self.input_crs, self._span)

    def frame(self, columns: Any, geometries: Any, index: Any = None) -> gpd.GeoDataFrame:
        """A result in the input CRS, from geometries in the plane."""
        geometry = gpd.array.from_shapely(self.restore(geometries), crs=self.input_crs)
        # In half the time of geometry=, which counts for a groupby of a thousand centres.
        frame = gpd.GeoDataFrame(columns, index=index)
        frame.insert(frame.shape[1], "geometry", geometry)
        frame.set_geometry("geometry", inplace=True)
        return frame

    def bring(self, shapes: Any, argument: str) -> np.ndarray:
        """A second input in the plane: shapely geometries in the input CRS, or a geopandas object.

        Missing geometries stay, as None, so the result lines up with the rows of ``shapes``.
        """
        geometries, crs = read_shapes(shapes, argument)
        crs = match_crs(crs, self.input_crs, argument)
        if crs is None or crs == self.crs:
            return geometries
        if crs.is_geographic:
            check_lonlat(shapely.get_coordinates(geometries).T, crs, argument)
            geometries = rejoin(geometries, crs)
        return reproject_or_refuse(cut_long_edges(geometries, crs), crs, self.crs, argument)

    def check_scale(self, bounds: Bounds, farthest: Callable[[], float]) -> None:
        """In our own projection, warn of data so wide that distances are off, or refuse them.

        ``farthest`` gives their largest radius, and is called only if ``bounds`` leave a doubt.
        """
        corner = np.hypot(*np.abs(np.reshape(bounds, (2, 2))).max(axis=0))
        if not self.is_ours or equal_area_error(corner / EARTH_RADIUS) <= SCALE_TOLERANCE:
            return
        if np.isinf(error := equal_area_error(farthest() / EARTH_RADIUS)):
            raise TooWideError(
                "The data span more than a hemisphere, and no plane keeps their distances. "
                "Analyse one part of the world at a time, with .cx[...] or .clip(...)."
            )
        if error > SCALE_TOLERANCE:
            warn(
                "The data are so wide that the scale of their equal-area projection is off by up "
                "to {error:.0%} at the edge. Areas are right, distances less so: if they matter, "
                "analyse smaller regions.",
                error=error,
            )


def equal_area_error(chord: float) -> float:
    """At the end of a chord of the unit sphere from the projection's centre; inf past 90°."""
    if not chord <= np.sqrt(2) * 1.002:
        return np.inf
    return float(1 / np.sqrt(1 - chord**2 / 4) - 1)


def match_crs(own: Any, frame_crs: pyproj.CRS | None, argument: str) -> pyproj.CRS | None:
    """The CRS in which to read a second input: its own, or else the frame's."""
    if is_undefined(own):
        return frame_crs
    if is_undefined(frame_crs):
        raise SemisError(
            f"{argument} has a CRS ({own.name}) but the frame has none, so they cannot be "
            "matched. Give the frame its CRS with .set_crs(...)."
        )
    require_map(own, argument)
    return own


def reproject_or_refuse(geometries: Any, source: Any, target: Any, argument: str) -> Any:
    moved = reproject(geometries, source, target)
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        raise SemisError(
            f"{argument} cannot be projected from {source.name} to where the data are. "
            "Check its CRS, and mend it with .set_crs(..., allow_override=True)."
        )
    return moved


def read_shapes(shapes: Any, argument: str) -> tuple[np.ndarray, pyproj.CRS | None]:
    """The geometries of a shapely or geopandas object, and its CRS if it has one."""
    if is_partitioned(shapes):
        raise SemisError(f"{argument} must be in memory, not a dask frame. Call .compute() on it.")
    if isinstance(shapes, gpd.GeoDataFrame):
        shapes = geometry_of(shapes)
    if isinstance(shapes, gpd.GeoSeries | gpd.array.GeometryArray):
        return np.array(shapes, dtype=object), shapes.crs
    listed = list(shapes) if isinstance(shapes, list | tuple | np.ndarray) else [shapes]
    if not all(isinstance(shape, shapely.Geometry) for shape in listed):
        raise SemisError(
            f"{argument} must be a shapely geometry, a GeoSeries or a GeoDataFrame, "
            f"not a {type(shapes).__name__}."
        )
    return np.array(listed, dtype=object), None


def pair_as_point(value: Any) -> Any:
    """A point for two numbers (x, y); anything else as it is."""
    is_flat = isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim == 1)
    if is_flat and len(value) == 2 and all(map(is_number, value)):
        return shapely.Point(value)
    return value


def check_lonlat(coordinates: Any, crs: Any, subject: str) -> None:
    x, y = coordinates
    for name, values, limit in (("latitude", y, 90), ("longitude", x, 720)):
        beyond = np.abs(values) > limit / degrees_per_unit(crs) + 1e-9
        if beyond.any():
            raise SemisError(
                f"{subject} has a {name} of {values[beyond][0]:g}, which cannot be degrees of "
                f"{crs.name} (latitudes stop at 90°). Either x and y are swapped, or the "
                "coordinates are projected: declare their CRS with "
                ".set_crs(..., allow_override=True)."
            )


def on_sphere(x: np.ndarray, y: np.ndarray, degrees: float = 1.0) -> tuple[np.ndarray, ...]:
    """The three coordinates on the unit sphere. ``degrees`` is the size of the angles' unit."""
    longitude, latitude = x * np.radians(degrees), y * np.radians(degrees)
    parallel = np.cos(latitude)
    return parallel * np.cos(longitude), parallel * np.sin(longitude), np.sin(latitude)


def sphere_box(x: np.ndarray, y: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
    """The box around places on the unit sphere, as maxima (-low, high), so that boxes merge.

    A fourth column holds the longitudes as they were given.
    """
    check_lonlat((x, y), crs, "The frame")
    axes = *on_sphere(x, y, degrees_per_unit(crs)), x
    return np.array([[-a.min(initial=np.inf), a.max(initial=-np.inf)] for a in axes]).T


def choose_plane(
    crs: pyproj.CRS | None,
    box: Callable[[], np.ndarray],
    grid_crs: pyproj.CRS | None = None,
    centre: Callable[[], tuple[float, float]] | None = None,
) -> Plane:
    """The plane for data in ``crs``. ``grid_crs`` is that of a grid that the result must match.

    ``centre`` gives degrees from Greenwich to project around, in place of the data's middle.
    """
    require_map(crs, "The frame")
    grid_crs = None if is_undefined(grid_crs) else grid_crs
    if crs is None or not crs.is_geographic:
        if grid_crs is not None and (crs is None or not same_crs(crs, grid_crs)):
            fix = "set_crs" if crs is None else "to_crs"
            raise SemisError(
                f"The grid is in {grid_crs.name} but the frame is in "
                f"{'no CRS' if crs is None else crs.name}. Call frame.{fix}(grid.rio.crs) first."
            )
        return Plane(crs, crs)
    negated_low, high = box()
    # The middle of a box on the sphere is indifferent to the antimeridian and to the poles.
    has_data = np.isfinite(high).all()
    longitude, latitude = direction_of(high - negated_low if has_data else np.eye(3)[0], 6)
    longitudes = (-float(negated_low[3]), float(high[3])) if has_data else None
    if grid_crs is None and centre is not None:
        east, north = centre()
        grid_crs = equal_area(crs, east - prime_meridian(crs), north)
    plane = Plane(crs, grid_crs or _centred_on(crs, longitude, latitude), longitude, longitudes)
    if plane.metres != 1.0:
        raise SemisError(
            "Longitudes and latitudes are measured in metres, but the grid is not. "
            "Call frame.to_crs(grid.rio.crs) first, and give distances in the grid's unit."
        )
    return plane


def same_crs(a: pyproj.CRS, b: pyproj.CRS) -> bool:
    """Whether coordinates mean the same in both; a trip through a GeoTIFF may rename a CRS."""
    if a.equals(b, ignore_axis_order=True):
        return True
    probe = np.array([[1e5, 3e5], [2e5, 1e5]]) if a.is_projected else np.array([[1.0, 3], [2, 1]])
    try:
        return np.allclose(transformer(a, b).transform(*probe), probe, rtol=1e-9, atol=0)
    except SemisError:
        return False


def direction_of(vector: np.ndarray, decimals: int) -> tuple[float, float]:
    """The longitude and the latitude, in degrees, at which a vector leaves the sphere."""
    x, y, z = vector[:3]
    longitude, latitude = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return round(float(longitude), decimals) + 0.0, round(float(latitude), decimals) + 0.0


@lru_cache(maxsize=64)
def _centred_on(crs: Any, longitude: float, latitude: float) -> pyproj.CRS:
    """For a centre in the CRS's own angles, which are not the Earth's under a rotated pole."""
    if crs.geodetic_crs.is_derived or {"west", "south"} & {
        axis.direction for axis in crs.axis_info
    }:
        centre = np.array([[longitude, latitude]]) / degrees_per_unit(crs)
        longitude, latitude = to_true_degrees(centre, crs)[0].round(6).tolist()
    return equal_area(crs, longitude, latitude)
