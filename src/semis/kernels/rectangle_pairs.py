"""Sums pairs with their isotropic weights in a rectangle, where the weights have a closed form.

Radii are even, and at most half of the shorter side, so a circle meets at most one vertical and
one horizontal edge. A pair is met once, and weighed from both its ends. Square roots and
divisions set the pace, so runs are cut and sorted by the number of edges that their points see.
"""

import math

import numpy as np

from semis.kernels.compiler import lean_helper, unaliased_kernel
from semis.kernels.pairs import Arrays, Cells, add_to_bins, column_of, rows_within, run_within
from semis.kernels.rim import MOST_WEIGHT, arccos
from semis.kernels.scalars import max, min, plain_int

Run = tuple[np.uint64, np.uint64, np.uint64]  # first point, length, and place in the work arrays
LANES = 4  # Runs are lengthened to a multiple of this; the next run overwrites the surplus.


@lean_helper
def _half_inside(nearer: float, farther: float, inverse: float, edges: int) -> float:
    """Half of the angle of a circle that is inside, given how many edges it may cross."""
    a = arccos(min(nearer * inverse, 1.0)) if edges > 0 else 0.0
    if edges == 2:
        both = a + arccos(min(farther * inverse, 1.0))
        # Around a corner, the two arcs that are outside overlap.
        a = min(both, both / 2 + math.pi / 4)
    return max(math.pi - a, math.pi / MOST_WEIGHT)


@lean_helper
def _list_runs(
    cells: Cells,
    starts: np.ndarray,
    core: tuple[float, float, float, float],
    i: int,
    x: float,
    y: float,
    reach: float,
    runs: np.ndarray,
) -> int:
    """Write (start, stop, edges that they may have in reach) for the neighbours after point i."""
    left, right = column_of(cells, starts, core[0]) + 1, column_of(cells, starts, core[2])
    own_row, top = (
        rows_within(cells, len(starts), y, 0.0)[0],
        rows_within(cells, len(starts), y, reach)[1],
    )
    count, height = np.uint64(0), 1 / cells[3]
    for row in range(own_row, top):
        start, stop = run_within(cells, starts, row, x, y, reach)
        start, floor = max(start, i + 1), cells[1] + row * height
        edges = plain_int((floor < core[1]) | (floor + height > core[3]))
        enters = min(max(start, starts[row, left]), stop)
        leaves = max(min(stop, starts[row, right]), enters)
        for run in ((start, enters, edges + 1), (enters, leaves, edges), (leaves, stop, edges + 1)):
            runs[count, 0], runs[count, 1], runs[count, 2] = run
            count += np.uint64(run[1] > run[0])
    return plain_int(count)


@lean_helper
def _bin_run(
    points: Arrays,
    i: int,
    run: Run,
    steps: tuple[float, float, float],
    inverse: np.ndarray,
    bins: np.ndarray,
    inverts: int,
) -> None:
    """Apart from the weighing: a processor overlaps two short loops better than a long one."""
    x, y, (start, length, at), (reach, per_step, n_radii) = points[0], points[1], run, steps
    px, py = x[i], y[i]
    for k in range(length):
        dx, dy = x[start + k] - px, y[start + k] - py
        distance = math.sqrt(dx * dx + dy * dy)
        bins[at + k] = np.int32(min(max((reach - distance) * per_step + 1.0, 0.0), n_radii))
        if inverts:
            inverse[at + k] = 1 / distance


@lean_helper
def _weigh_run(
    points: Arrays, i: int, run: Run, amounts: np.ndarray, own_edges: int, their_edges: int
) -> None:
    """Replace inverse distances by amounts. The numbers of edges are constants at each call."""
    weight, nearer, farther, (start, length, at) = points[2], points[3], points[4], run
    own, own_nearer, own_farther = weight[i], nearer[i], farther[i]
    for k in range(length):
        j, inverse, both_ways = start + k, amounts[at + k], 2.0
        if own_edges + their_edges:
            p = _half_inside(own_nearer, own_farther, inverse, own_edges)
            q = _half_inside(nearer[j], farther[j], inverse, their_edges)
            both_ways = math.pi * (p + q) / (p * q) if inverse < math.inf else 2.0
        amounts[at + k] = own * weight[j] * both_ways


@unaliased_kernel
def sum_pairs_in_rectangle(
    points: Arrays,
    first: int,
    last: int,
    cells: Cells,
    starts: np.ndarray,
    steps: tuple[float, float, float],
    core: tuple[float, float, float, float],
    runs: np.ndarray,
    amounts: np.ndarray,
    bins: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Like ``sum_pairs``, excess included. ``core`` is the box from which no edge is in reach.

    ``points`` holds x, y, the weights, and the distances to the nearer and the farther of the two
    edges, followed by ``LANES`` spare items. ``steps`` holds the last radius, the radii per unit
    and their number. ``runs`` has room for three runs in each row of cells.
    """
    (x, y, _, nearer, farther), reach = points, steps[0]
    none, one, two = plain_int(0), plain_int(1), plain_int(2)
    for i in range(first, last):
        own, count = plain_int(nearer[i] < reach) + plain_int(farther[i] < reach), plain_int(0)
        for k in range(_list_runs(cells, starts, core, i, x[i], y[i], reach, runs)):
            start, length, theirs = runs[k, 0], runs[k, 1] - runs[k, 0], runs[k, 2]
            run = np.uint64(start), np.uint64((length + LANES - 1) & -LANES), np.uint64(count)
            count += length
            if own + theirs == 0:
                _bin_run(points, i, run, steps, amounts, bins, none)
                _weigh_run(points, i, run, amounts, none, none)
                continue
            _bin_run(points, i, run, steps, amounts, bins, one)
            if own == 2:
                _weigh_run(points, i, run, amounts, two, two)
            elif theirs == 2:
                _weigh_run(points, i, run, amounts, one, two)
            elif own == theirs:
                _weigh_run(points, i, run, amounts, one, one)
            elif own:
                _weigh_run(points, i, run, amounts, one, none)
            else:
                _weigh_run(points, i, run, amounts, none, one)
        add_to_bins(amounts, bins, count, sums)
