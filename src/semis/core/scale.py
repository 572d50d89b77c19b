"""Checks that the plane keeps distances where the data are."""

from functools import partial
from typing import Any

import numpy as np

from semis.core.area_input import area_in_plane
from semis.core.crs import name_of, to_true_degrees
from semis.core.errors import SemisError, warn
from semis.core.plane import (
    EARTH_RADIUS,
    SCALE_TOLERANCE,
    TooWideError,
    equal_area_error,
    on_sphere,
)
from semis.core.points import Points, PointSource

_STEP_METRES = 100.0
_WITHIN_50_DEGREES = 0.1  # the error of our projection, that far from its centre


def check_scale(source: PointSource) -> None:
    """Warn if distances are off by over 2%. Points outside the study area do not count."""
    error = scale_error(source)
    if (error > SCALE_TOLERANCE or _is_torn(source)) and source.outline is not None:
        area = area_in_plane(source.outline, source.plane)
        source = source.map(area.select)
        error = scale_error(source)
    crs: Any = source.plane.crs
    if _is_torn(source):
        warn(
            "The data lie at both ends of the map of {crs}, which puts neighbours across its seam "
            "a whole world apart. Call .to_crs(4326) first: semis then joins the two sides.",
            crs=name_of(crs),
        )
        return
    if error <= SCALE_TOLERANCE:
        return
    if source.plane.is_ours and source.outline is not None:
        if np.isinf(error):
            raise TooWideError("area spans more than a hemisphere. Clip it to the region studied.")
        warn(
            "The study area is so wide that the scale of its equal-area projection is off by up to "
            "{error:.0%} where the points are. Areas are right, distances less so: if they matter, "
            "give a smaller area=.",
            error=error,
        )
    elif source.plane.is_ours:
        source.plane.check_scale(source.bounds, partial(source.reduce, _largest_radius, max))
    elif not source.plane.projects and (ours := _error_in_degrees(source)) < max(
        error / 1.5, SCALE_TOLERANCE
    ):
        warn(
            "The scale of {crs} is off by {error:.0%} where the data are, and distances with it. "
            "Call .to_crs(4326) first: semis then chooses a projection, which is off by "
            "{our_error:.1%}.",
            crs=name_of(crs),
            error=error,
            our_error=ours,
        )
    elif source.plane.projects:
        warn(
            "The scale of {crs}, the CRS of the grid, is off by {error:.0%} where the data are, "
            "and distances with it. Without the grid, semis chooses a projection centred on them.",
            crs=name_of(crs),
            error=error,
        )
    else:
        warn(
            "The scale of {crs} is off by {error:.0%} where the data are, and distances with it. "
            "They are too wide for any projection to keep distances: if these matter, analyse "
            "smaller regions.",
            crs=name_of(crs),
            error=error,
        )


def scale_error(source: PointSource) -> float:
    """The largest relative error on a distance; infinite past a hemisphere in our projection."""
    crs = source.plane.crs
    if crs is None or not crs.is_projected or not source.n:
        return 0.0
    if source.plane.is_ours:
        corner = np.hypot(*np.abs(np.reshape(source.bounds, (2, 2))).max(axis=0))
        if (error := equal_area_error(corner / EARTH_RADIUS)) <= SCALE_TOLERANCE:
            return error
        return equal_area_error(source.reduce(_largest_radius, max) / EARTH_RADIUS)
    xmin, ymin, xmax, ymax = source.bounds
    x, y = (xmin + xmax) / 2, (ymin + ymax) / 2
    # The middles of the sides, since the corners of the box may be far from any datum.
    probes = np.array([(x, y), (xmin, y), (xmax, y), (x, ymin), (x, ymax)])
    return _error_at(probes, crs, source.plane.metres or 1.0)


def _is_torn(source: PointSource) -> bool:
    """Whether data that are far apart on a map of the world are close together on the Earth."""
    plane = source.plane
    if plane.projects or plane.crs is None or not plane.crs.is_projected or not source.n:
        return False
    width = (source.bounds[2] - source.bounds[0]) * (plane.metres or 1.0)
    return width > np.pi * EARTH_RADIUS and _error_in_degrees(source) < _WITHIN_50_DEGREES


def _largest_radius(points: Points) -> float:
    return float(np.sqrt((points.x**2 + points.y**2).max(initial=0.0)))


def _error_at(places: np.ndarray, crs: Any, metres: float) -> float:
    """Compare short steps on the map with the same steps on the ellipsoid."""
    starts, angles = (
        np.repeat(places, 4, axis=0),
        np.tile(np.radians([0, 45, 90, 135]), len(places)),
    )
    ends = starts + _STEP_METRES / metres * np.column_stack([np.cos(angles), np.sin(angles)])
    try:
        first, last = np.split(to_true_degrees(np.vstack([starts, ends]), crs), 2)
    except SemisError:  # a projection with no inverse
        return 0.0
    ground = crs.get_geod().inv(*first.T, *last.T)[2]
    return float(
        np.abs(_STEP_METRES / ground[np.isfinite(ground) & (ground > 0)] - 1).max(initial=0)
    )


def _error_in_degrees(source: PointSource) -> float:
    """The error that the same data would have in our own projection."""
    crs: Any = source.plane.crs
    degrees = to_true_degrees(source.reduce(_outermost, partial(np.append, axis=0)), crs)
    places = np.column_stack(on_sphere(*degrees[np.isfinite(degrees).all(axis=1)].T))
    if not len(places) or not (middle := places.min(axis=0) + places.max(axis=0)).any():
        return np.inf
    return equal_area_error(np.linalg.norm(places - middle / np.linalg.norm(middle), axis=1).max())


def _outermost(points: Points) -> np.ndarray:
    """The farthest points in eight directions, and a sample of the others."""
    x, y = points.x, points.y
    sums = (x, y, x + y, x - y) if points.n else ()
    rows = [int(find(values)) for values in sums for find in (np.argmin, np.argmax)]
    rows += range(0, points.n, points.n // 500 + 1)
    return np.column_stack([x[rows], y[rows]])
