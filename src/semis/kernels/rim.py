"""How much of a circle, or of a disc, lies inside a polygon.

Seen from a point, each edge subtends a signed angle, and these add up to the angle that the
interior takes around the point. The part of the circle that is inside is that angle, less the
angles of the pieces of edges that the circle encloses.

An edge is a row (h, t0, t1): its signed distance from the point, positive on the interior side,
and where its ends lie along its line, counted from the foot of the perpendicular.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from semis.kernels.compiler import exact_helper, kernel, lean_helper
from semis.kernels.scalars import max, min

TURN = 2 * math.pi
MOST_WEIGHT = 100.0

_SMOOTH_ARCCOS = Chebyshev.interpolate(lambda x: np.arccos(x) / np.sqrt(1 - x), 12, [0, 1])
_ARCCOS_TERMS = tuple(map(float, _SMOOTH_ARCCOS.convert(kind=Polynomial).coef))


@lean_helper
def arccos(x: float) -> float:
    """On [0, 1], within 3e-12. Unlike the C library's, it runs on SIMD lanes."""
    c, x2 = _ARCCOS_TERMS, x * x
    # Three short chains of products run side by side, where Horner's rule is one long one.
    low = c[0] + c[1] * x + (c[2] + c[3] * x) * x2
    middle = c[4] + c[5] * x + (c[6] + c[7] * x) * x2
    high = c[8] + c[9] * x + (c[10] + c[11] * x + c[12] * x2) * x2
    return (low + (middle + high * (x2 * x2)) * (x2 * x2)) * math.sqrt(1.0 - x)


@exact_helper
def _seen_from(segments: np.ndarray, i: int, x: float, y: float) -> tuple[float, float, float]:
    ax, ay = segments[i, 0] - x, segments[i, 1] - y
    dx, dy = segments[i, 2] - segments[i, 0], segments[i, 3] - segments[i, 1]
    length = math.sqrt(dx * dx + dy * dy)
    start = (ax * dx + ay * dy) / length
    return (ax * dy - ay * dx) / length, start, start + length


@exact_helper
def nearest_on_edge(h: float, t0: float, t1: float) -> float:
    along = max(max(t0, -t1), 0.0)
    return math.sqrt(h * h + along * along)


@exact_helper
def _angle(h: float, t0: float, t1: float) -> float:
    return math.atan2(h * (t1 - t0), h * h + t0 * t1)


@exact_helper
def gather_edges(
    boundary: tuple[np.ndarray, ...],
    x: float,
    y: float,
    reach: float,
    tolerance: float,
    stack: np.ndarray,
    edges: np.ndarray,
) -> tuple[int, float, float]:
    """List the edges within reach, but not those that the point lies on.

    Returns their number, the distance to the boundary, and the interior angle at the point.
    """
    segments, boxes, nodes = boundary
    count, border = 0, math.inf
    stack[0], depth = 0, 1
    while depth:
        depth -= 1
        node = stack[depth]
        dx = max(max(boxes[node, 0] - x, x - boxes[node, 2]), 0.0)
        dy = max(max(boxes[node, 1] - y, y - boxes[node, 3]), 0.0)
        if dx * dx + dy * dy > (reach + tolerance) * (reach + tolerance):
            continue
        if nodes[node, 2]:
            stack[depth], stack[depth + 1] = nodes[node, 2], nodes[node, 2] + 1
            depth += 2
            continue
        for i in range(nodes[node, 0], nodes[node, 1]):
            h, t0, t1 = _seen_from(segments, i, x, y)
            gap = nearest_on_edge(h, t0, t1)
            border = min(border, gap)
            if tolerance < gap < reach:
                edges[count, 0], edges[count, 1], edges[count, 2] = h, t0, t1
                count += 1
    if border > tolerance:
        return count, border, TURN
    interior = 0.0
    for i in range(len(segments)):
        h, t0, t1 = _seen_from(segments, i, x, y)
        if nearest_on_edge(h, t0, t1) > tolerance:
            interior += _angle(h, t0, t1)
    return count, border, interior


@lean_helper
def enclose(
    edges: np.ndarray,
    edge: int,
    reach: float,
    inverse: np.ndarray,
    angles: np.ndarray,
    start: np.uint64,
    stop: np.uint64,
) -> float:
    """Take from ``angles`` what the circles of these ``inverse`` radii enclose of one edge.

    Returns the angle of the whole edge, if it lies within reach.
    """
    h, t0, t1 = edges[edge, 0], edges[edge, 1], edges[edge, 2]
    height, sign = abs(h), math.copysign(1.0, h)
    # No circle passes an end that is out of reach, which spares its arc tangent.
    first = math.atan(t0 / height) if t0 > -reach else -TURN
    last = math.atan(t1 / height) if t1 < reach else TURN
    for j in range(start, stop):
        half = arccos(min(height * inverse[j], 1.0))
        angles[j] -= sign * max(min(last, half) - max(first, -half), 0.0)
    return sign * (last - first)


@kernel
def disc_areas(
    segments: np.ndarray,
    boxes: np.ndarray,
    nodes: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    radius: float,
    tolerance: float,
    out: np.ndarray,
) -> None:
    """The area of each disc inside the polygon: an enclosed edge cuts a sector to a triangle."""
    stack, edges = np.empty(len(nodes) + 1, np.int64), np.empty((len(segments), 3))
    for point in range(len(x)):
        count, _, angle = gather_edges(
            (segments, boxes, nodes), x[point], y[point], radius, tolerance, stack, edges
        )
        triangles = 0.0
        for edge in range(count):
            h = edges[edge, 0]
            half_chord = math.sqrt(max(radius * radius - h * h, 0.0))
            t0, t1 = max(edges[edge, 1], -half_chord), min(edges[edge, 2], half_chord)
            angle -= _angle(h, t0, t1)
            triangles += h * (t1 - t0)
        # What is left of the angle when the disc holds the whole polygon is rounding.
        out[point] = ((angle if angle > 1e-12 else 0.0) * radius * radius + triangles) / 2
