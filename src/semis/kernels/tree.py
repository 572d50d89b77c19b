"""A k-d tree, and the searches for nearest points and nearest segments in it.

A node is a row of ``boxes`` (xmin, ymin, xmax, ymax) and of ``nodes`` (first item, one past the
last item, first child or 0 for a leaf). The second child follows the first. Nodes split at the
middle of their tight box, which adapts to any clustering; coincident points end in one leaf.
"""

import math

import numpy as np

from semis.kernels.compiler import exact_helper, exact_kernel, kernel
from semis.kernels.scalars import max, min

LEAF_SIZE = 24
# Halving the range of a float on two axes cannot go deeper than this.
MAX_DEPTH = 4400


@exact_kernel
def grow(
    x: np.ndarray,
    y: np.ndarray,
    order: np.ndarray,
    boxes: np.ndarray,
    nodes: np.ndarray,
    root: int,
    free: int,
    leaf_size: int,
) -> int:
    """Split ``root`` down to leaves, writing new nodes from row ``free``; return the next row."""
    node, pending = root, free
    while True:
        start, stop = nodes[node, 0], nodes[node, 1]
        xmin = xmax = x[start]
        ymin = ymax = y[start]
        for i in range(np.uint64(start), np.uint64(stop)):
            xmin, xmax = min(xmin, x[i]), max(xmax, x[i])
            ymin, ymax = min(ymin, y[i]), max(ymax, y[i])
        boxes[node, 0], boxes[node, 1], boxes[node, 2], boxes[node, 3] = xmin, ymin, xmax, ymax
        nodes[node, 2] = 0
        if stop - start > leaf_size and (xmax > xmin or ymax > ymin):
            wide = xmax - xmin >= ymax - ymin
            key, other = (x, y) if wide else (y, x)
            low, high = (xmin, xmax) if wide else (ymin, ymax)
            cut = 0.5 * (low + high)
            if cut >= high:
                cut = low
            # Swapping every item spares an unpredictable branch.
            middle = np.uint64(start)
            for i in range(np.uint64(start), np.uint64(stop)):
                value = key[i]
                key[i], key[middle] = key[middle], value
                other[i], other[middle] = other[middle], other[i]
                order[i], order[middle] = order[middle], order[i]
                middle += np.uint64(value <= cut)
            nodes[node, 2] = free
            nodes[free, 0], nodes[free, 1] = start, middle
            nodes[free + 1, 0], nodes[free + 1, 1] = middle, stop
            free += 2
        if pending == free:
            return free
        node = pending
        pending += 1


@exact_helper
def _length(dx: float, dy: float, manhattan: bool) -> float:
    """Manhattan length, or the square of the Euclidean one."""
    return abs(dx) + abs(dy) if manhattan else dx * dx + dy * dy


@exact_helper
def distance_to_box(boxes: np.ndarray, node: int, x: float, y: float, manhattan: bool) -> float:
    dx = max(max(boxes[node, 0] - x, x - boxes[node, 2]), 0.0)
    dy = max(max(boxes[node, 1] - y, y - boxes[node, 3]), 0.0)
    return _length(dx, dy, manhattan)


@exact_kernel
def nearest_points(
    x: np.ndarray,
    y: np.ndarray,
    boxes: np.ndarray,
    nodes: np.ndarray,
    from_x: np.ndarray,
    from_y: np.ndarray,
    slots: np.ndarray,
    manhattan: bool,
    stack: np.ndarray,
    gaps: np.ndarray,
    best: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write in ``out[slots[q]]`` the last of the smallest distances from query q.

    ``stack`` and ``gaps`` have room for ``MAX_DEPTH`` items, and ``best`` for the k distances.
    """
    k, kept = len(best), out.shape[1]
    for query in range(len(from_x)):
        qx, qy = from_x[query], from_y[query]
        for rank in range(k):
            best[rank] = math.inf
        worst = math.inf
        stack[0], gaps[0], depth = 0, 0.0, 1
        while depth:
            depth -= 1
            node, gap = stack[depth], gaps[depth]
            while gap < worst and nodes[node, 2]:
                node = nodes[node, 2]
                gap = distance_to_box(boxes, node, qx, qy, manhattan)
                far, far_gap = node + 1, distance_to_box(boxes, node + 1, qx, qy, manhattan)
                if far_gap < gap:
                    node, far, gap, far_gap = far, node, far_gap, gap
                stack[depth], gaps[depth] = far, far_gap
                depth += 1
            if gap >= worst:
                continue
            start, stop = nodes[node, 0], nodes[node, 1]
            if stop - start > LEAF_SIZE:
                # Only coincident points overfill a leaf, and k of them are enough.
                stop = min(stop, start + k)
            if k == 2:
                # The commonest search (a point and its neighbour) runs without branches.
                first = best[0]
                for i in range(np.uint64(start), np.uint64(stop)):
                    length = _length(x[i] - qx, y[i] - qy, manhattan)
                    worst = min(worst, max(first, length))
                    first = min(first, length)
                best[0], best[1] = first, worst
                continue
            for i in range(np.uint64(start), np.uint64(stop)):
                length = _length(x[i] - qx, y[i] - qy, manhattan)
                if length < worst:
                    rank = k - 1
                    while rank and best[rank - 1] > length:
                        best[rank] = best[rank - 1]
                        rank -= 1
                    best[rank] = length
                    worst = best[k - 1]
        for column in range(kept):
            length = best[k - kept + column]
            out[slots[query], column] = length if manhattan else math.sqrt(length)


@kernel
def log_gaussian_sums(
    x: np.ndarray,
    y: np.ndarray,
    boxes: np.ndarray,
    nodes: np.ndarray,
    weight: np.ndarray,
    sums: np.ndarray,
    nearest: np.ndarray,
    queries: np.ndarray,
    sigma: float,
    slots: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write log Σ w·exp(−d²/2σ²) over the other points, for some of the tree's points.

    ``sums`` holds the running sums of w, w·(x − x₀) and w·(y − y₀). Terms are taken relative to
    the nearest neighbour's, so that an isolated point does not underflow.
    """
    stack = np.empty(MAX_DEPTH, np.int64)
    rate = 0.5 / sigma**2
    for query in queries:
        qx, qy, floor = x[query], y[query], nearest[query] ** 2
        total, stack[0], depth = 0.0, 0, 1
        while depth:
            depth -= 1
            node = stack[depth]
            gap = distance_to_box(boxes, node, qx, qy, False)
            if (gap - floor) * rate > 16:
                continue
            start, stop = nodes[node, 0], nodes[node, 1]
            size = max(boxes[node, 2] - boxes[node, 0], boxes[node, 3] - boxes[node, 1])
            mass = sums[stop, 0] - sums[start, 0]
            if stop - start > LEAF_SIZE and size * (sigma + math.sqrt(gap)) * rate < 0.1 and mass:
                # The kernel hardly varies across this node, so its mass acts from its centre.
                cx = x[0] + (sums[stop, 1] - sums[start, 1]) / mass
                cy = y[0] + (sums[stop, 2] - sums[start, 2]) / mass
                dx = min(max(cx, boxes[node, 0]), boxes[node, 2]) - qx
                dy = min(max(cy, boxes[node, 1]), boxes[node, 3]) - qy
                if start <= query < stop:
                    mass = max(mass - weight[query], 0.0)
                total += mass * math.exp(min(floor - dx * dx - dy * dy, 0.0) * rate)
            elif nodes[node, 2]:
                stack[depth], stack[depth + 1] = nodes[node, 2], nodes[node, 2] + 1
                depth += 2
            else:
                for i in range(start, stop):
                    if i != query:
                        squared = (x[i] - qx) ** 2 + (y[i] - qy) ** 2
                        total += weight[i] * math.exp((floor - squared) * rate)
        out[slots[query]] = math.log(total) - floor * rate


@exact_helper
def distance_to_segment(ax: float, ay: float, dx: float, dy: float, manhattan: bool) -> float:
    """From the origin to the segment that starts at a and runs along d."""
    if manhattan:
        # The nearest place is an end, or where the segment crosses an axis.
        t = min(max(-ax / dx, 0.0), 1.0) if dx else 0.0
        u = min(max(-ay / dy, 0.0), 1.0) if dy else 0.0
        return min(abs(ax + t * dx) + abs(ay + t * dy), abs(ax + u * dx) + abs(ay + u * dy))
    squared = dx * dx + dy * dy
    t = min(max(-(ax * dx + ay * dy) / squared, 0.0), 1.0) if squared else 0.0
    return (ax + t * dx) ** 2 + (ay + t * dy) ** 2


@kernel
def nearest_segments(
    segments: np.ndarray,
    boxes: np.ndarray,
    nodes: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    limit: float,
    manhattan: bool,
    out: np.ndarray,
) -> None:
    """Write each point's distance to the nearest segment, or infinity from ``limit`` on."""
    stack = np.empty(MAX_DEPTH, np.int64)
    gaps = np.empty(MAX_DEPTH)
    ceiling = limit if manhattan else limit * limit
    for query in range(len(x)):
        qx, qy = x[query], y[query]
        best = ceiling
        stack[0], gaps[0], depth = 0, 0.0, 1
        while depth:
            depth -= 1
            node, gap = stack[depth], gaps[depth]
            while gap < best and nodes[node, 2]:
                node = nodes[node, 2]
                gap = distance_to_box(boxes, node, qx, qy, manhattan)
                far, far_gap = node + 1, distance_to_box(boxes, node + 1, qx, qy, manhattan)
                if far_gap < gap:
                    node, far, gap, far_gap = far, node, far_gap, gap
                stack[depth], gaps[depth] = far, far_gap
                depth += 1
            if gap >= best:
                continue
            for i in range(nodes[node, 0], nodes[node, 1]):
                ax, ay = segments[i, 0], segments[i, 1]
                dx, dy = segments[i, 2] - ax, segments[i, 3] - ay
                best = min(best, distance_to_segment(ax - qx, ay - qy, dx, dy, manhattan))
        if best >= ceiling:
            out[query] = math.inf
        else:
            out[query] = best if manhattan else math.sqrt(best)
