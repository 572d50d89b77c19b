"""Distances to the nearest points and to the nearest segments, on every core."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import shapely

from semis.core.parallel import blocks, run_tasks, thread_count
from semis.core.storage import storable

DistanceMetric = Literal["euclidean", "manhattan"]
_QUERY_BLOCK = 32_768
_SEGMENTS_PER_LEAF = 4


def _empty_tree(n: int, spare: int = 0) -> tuple[np.ndarray, np.ndarray]:
    # Room for the worst case; the rows that stay unused take no memory.
    boxes, nodes = np.empty((2 * n + spare, 4)), np.empty((2 * n + spare, 3), np.int64)
    nodes[0] = 0, n, 0
    return boxes, nodes


class PointTree:
    """A k-d tree over at least one point."""

    def __init__(self, x: np.ndarray, y: np.ndarray) -> None:
        from semis.kernels.tree import LEAF_SIZE, grow

        n = len(x)
        self.x, self.y, self.order = x.copy(), y.copy(), np.arange(n)
        if n < _QUERY_BLOCK or thread_count() == 1:
            self._boxes, self._nodes = _empty_tree(n)
            grow(self.x, self.y, self.order, self._boxes, self._nodes, 0, 1, LEAF_SIZE)
            return
        self._boxes, self._nodes = _empty_tree(n, spare=2 * n)
        arrays = self.x, self.y, self.order, self._boxes, self._nodes
        # The trunk grows first; then each branch grows in its own range of rows.
        used = grow(*arrays, 0, 1, max(int(0.75 * n / thread_count()), LEAF_SIZE))
        branches = np.flatnonzero(self._nodes[:used, 2] == 0).tolist()
        run_tasks(
            lambda b: grow(*arrays, b, used + 2 * int(self._nodes[b, 0]), LEAF_SIZE), branches
        )

    def neighbour_distances(
        self, k: int, metric: str = "euclidean", *, every_order: bool = False
    ) -> np.ndarray:
        """From each of the tree's points to its k-th neighbour, or to all k, as columns."""
        # The nearest point found is the point itself, or a twin at the same distance 0.
        found = self._search(self.x, self.y, self.order, k + 1, k if every_order else 1, metric)
        return found if every_order else found[:, 0]

    def distances_from(
        self, x: np.ndarray, y: np.ndarray, k: int = 1, metric: str = "euclidean"
    ) -> np.ndarray:
        """From other places to the k-th nearest of the tree's points."""
        return self._search(x, y, np.arange(len(x)), k, 1, metric)[:, 0]

    def log_gaussian_sums(
        self, weight: np.ndarray, chosen: np.ndarray, nearest: np.ndarray, sigma: float
    ) -> np.ndarray:
        """For the points in a mask, log Σ w·exp(−d²/2σ²) over the others; ``nearest`` is min d."""
        from semis.kernels.tree import log_gaussian_sums

        weight, nearest = weight[self.order], nearest[self.order]
        offsets = self.x - self.x[0], self.y - self.y[0]
        sums = np.zeros((len(weight) + 1, 3))
        np.cumsum(np.column_stack([weight, *(weight * o for o in offsets)]), axis=0, out=sums[1:])
        queries, out = np.flatnonzero(chosen[self.order]), np.empty(len(weight))
        tree = self.x, self.y, self._boxes, self._nodes, weight, sums, nearest
        run_tasks(
            lambda s: log_gaussian_sums(*tree, queries[s], sigma, self.order, out),
            blocks(len(queries), 4096),
        )
        return out[chosen]

    def _search(
        self, x: np.ndarray, y: np.ndarray, slots: np.ndarray, k: int, kept: int, metric: str
    ) -> np.ndarray:
        from semis.kernels.tree import MAX_DEPTH, nearest_points

        out = np.empty((len(x), kept))
        tree, manhattan = (self.x, self.y, self._boxes, self._nodes), metric == "manhattan"

        def search(rows: slice) -> None:
            room = np.empty(MAX_DEPTH, np.int64), np.empty(MAX_DEPTH), np.empty(k)
            nearest_points(*tree, x[rows], y[rows], slots[rows], manhattan, *room, out)

        run_tasks(search, blocks(len(x), max(_QUERY_BLOCK // max(k // 8, 1), 16)))
        return out


def single_parts(geometries: Any) -> np.ndarray:
    """The points, lines and polygons, however deep in collections they lie."""
    parts = shapely.get_parts(geometries)
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts = shapely.get_parts(parts)
    return parts


def segments_of(geometries: Any) -> np.ndarray:
    """Rows (x0, y0, x1, y1) for lines and polygons' rings; a point is a segment of no length."""
    parts = single_parts(geometries)
    dimensions = shapely.get_dimensions(parts)
    lines = np.r_[parts[dimensions == 1], shapely.get_rings(parts[dimensions == 2])]
    vertices, line = shapely.get_coordinates(lines, return_index=True)
    joined = np.hstack([vertices[:-1], vertices[1:]])[line[:-1] == line[1:]]
    return np.vstack([joined, np.tile(shapely.get_coordinates(parts[dimensions == 0]), 2)])


def _boxes_around(segments: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """The box of each node, from the leaves up. ``grow`` lists the nodes level by level."""
    ends, child = segments.T, nodes[:, 2]
    leaves, parents = np.flatnonzero(child == 0), np.flatnonzero(child)
    leaves = leaves[np.argsort(nodes[leaves, 0])]
    # With the upper bounds negated, one minimum merges two boxes.
    own = np.vstack([np.minimum(ends[:2], ends[2:4]), -np.maximum(ends[:2], ends[2:4])])
    boxes = np.empty((len(nodes), 4))
    boxes[leaves] = np.minimum.reduceat(own, nodes[leaves, 0], axis=1).T
    while len(parents):
        parents, level = np.split(parents, [np.searchsorted(child[parents], parents[-1], "right")])
        boxes[level] = np.minimum(boxes[child[level]], boxes[child[level] + 1])
    return boxes * [1, 1, -1, -1]


@storable
@dataclass(frozen=True, eq=False)
class SegmentTree:
    """A tree of boxes over at least one segment."""

    segments: np.ndarray
    boxes: np.ndarray
    nodes: np.ndarray

    @classmethod
    def build(cls, segments: np.ndarray) -> "SegmentTree":
        from semis.kernels.tree import grow

        x, y = (segments[:, 0] + segments[:, 2]) / 2, (segments[:, 1] + segments[:, 3]) / 2
        order = np.arange(len(segments))
        boxes, nodes = _empty_tree(len(segments))
        used = grow(x, y, order, boxes, nodes, 0, 1, _SEGMENTS_PER_LEAF)
        segments, nodes = np.ascontiguousarray(segments[order]), nodes[:used].copy()
        return cls(segments, _boxes_around(segments, nodes), nodes)

    def distances_from(
        self, x: np.ndarray, y: np.ndarray, *, limit: float = np.inf, metric: str = "euclidean"
    ) -> np.ndarray:
        """To the nearest segment. Distances from ``limit`` on are not sought, and are infinite."""
        from semis.kernels.tree import nearest_segments

        out = np.empty(len(x))
        tree, manhattan = (self.segments, self.boxes, self.nodes), metric == "manhattan"
        run_tasks(
            lambda s: nearest_segments(*tree, x[s], y[s], float(limit), manhattan, out[s]),
            blocks(len(x), _QUERY_BLOCK),
        )
        return out
