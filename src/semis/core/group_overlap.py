"""Notices groups that are tested against one area while each keeps to its own part of it."""

import numpy as np
import pandas as pd
import shapely

from semis.core.errors import warn
from semis.core.frames import geometry_of
from semis.core.points import Points, PointSource

_MOST_POINTS, _MOST_PROBES, _LEAST_PROBES = 20_000, 2000, 100
_MOST_MEETINGS = 100_000  # of a probe and a hull
# Two neighbouring countries give 0 to 0.3, even if one wraps round the other. Two independent
# patterns of a dozen tight clumps each give about 0.6.
_APART_BELOW = 0.3
_LEAST_EXPECTED = 12  # with fewer, small groups could miss each other by chance


def warn_if_groups_keep_apart(source: PointSource) -> None:
    if isinstance(source, Points) and (group := source.group) is not None:
        group.once(_compare_hulls, group.whole, group.codes)


def _compare_hulls(frame: pd.DataFrame, codes: np.ndarray) -> None:
    """Count the other groups' points in each group's hull, against the same with shuffled keys."""
    generator = np.random.default_rng(0)
    rows = generator.permutation(np.flatnonzero(codes >= 0))[:_MOST_POINTS]
    places = shapely.centroid(np.asarray(geometry_of(frame).array)[rows])
    located = np.isfinite(shapely.bounds(places)).all(axis=1)
    places, codes = places[located], np.unique(codes[rows][located], return_inverse=True)[1]
    if not codes.any():
        return
    found, expected = (_intruders(places, c) for c in (codes, generator.permutation(codes)))
    if expected >= _LEAST_EXPECTED and found < _APART_BELOW * expected:
        warn(
            "Each group keeps to its own part of the study area: the groups overlap {share:.0%} "
            "as much as mixed ones would. Tested against the whole area, they look clustered for "
            "that reason alone. Give each its own borders with groupby(..., areas=).",
            share=found / expected,
        )


def _intruders(places: np.ndarray, codes: np.ndarray) -> int:
    order = np.argsort(codes, kind="stable")
    hulls = shapely.convex_hull(shapely.multipoints(places[order], indices=codes[order]))
    probes = places[: np.clip(_MOST_MEETINGS // len(hulls), _LEAST_PROBES, _MOST_PROBES)]
    hull, probe = shapely.STRtree(probes).query(hulls, predicate="intersects")
    return int(np.count_nonzero(codes[probe] != hull))
