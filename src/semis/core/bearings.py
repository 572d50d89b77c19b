"""Compass directions of steps in the working plane."""

from typing import Any

import numpy as np

from semis.core.crs import from_true_degrees, to_true_degrees
from semis.core.plane import Plane

_COMPASS = {"east": (1, 0), "north": (0, 1), "west": (-1, 0), "south": (0, -1)}
_STEP_METRES = 100.0


def bearings(plane: Plane, origins: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Degrees clockwise from north, in [0, 360), for rows (dx, dy) that start at rows (x, y).

    North is the top of the map in a plane whose x runs east and y north. It is true north for
    longitudes and latitudes, and for a projection whose axes point west or south.
    """
    crs: Any = plane.crs
    directions = [axis.direction.lower() for axis in crs.axis_info[:2]] if crs else []
    # Both axes of a polar map run south, each along its meridian, and it is drawn as it comes.
    is_turned = len(set(directions) & set(_COMPASS)) == 2 and set(directions) != {"east", "north"}
    if len(steps) and (plane.projects or (is_turned and crs.is_projected)):
        steps = np.linalg.solve(_east_and_north(crs, origins), steps[:, :, None])[:, :, 0]
    elif is_turned:
        steps = steps @ np.array([_COMPASS[direction] for direction in directions])
    return np.degrees(np.arctan2(steps[:, 0], steps[:, 1])).round(7) % 360


def _east_and_north(crs: Any, origins: np.ndarray) -> np.ndarray:
    """At each place, a matrix whose columns are equal steps to the east and to the north."""
    starts = np.tile(to_true_degrees(origins, crs).T, 4)
    azimuths = np.repeat([0.0, 90.0, 180.0, 270.0], len(origins))
    ends = crs.get_geod().fwd(*starts, azimuths, np.full(len(azimuths), _STEP_METRES))[:2]
    north, east, south, west = np.split(from_true_degrees(np.column_stack(ends), crs), 4)
    return np.stack([east - west, north - south], axis=2)
