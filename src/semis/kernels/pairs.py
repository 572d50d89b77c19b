"""Finds the pairs within a distance through a grid of cells, and bins them as they come.

``cells`` is (xmin, ymin, columns per unit, rows per unit), and ``starts[row, column]`` is the
first point of a cell among the points sorted by cell; one more column closes each row.
An argument that is None turns its feature off, and its code is then not even compiled.
"""

import math

import numpy as np

from semis.kernels.compiler import lean_helper, lean_kernel
from semis.kernels.rim import MOST_WEIGHT, TURN, enclose, gather_edges, nearest_on_edge
from semis.kernels.scalars import max, min, plain_int

Cells = tuple[float, float, float, float]
Arrays = tuple[np.ndarray, ...]
COPIES = 4  # Neighbours in a run often share a bin; copies spare each sum waiting for the last.
BATCH = 1024  # pairs that are binned together
_LANES = 16  # loops padded to this many items leave no slow remainder
_FEW_EDGES = 6


@lean_helper
def _index(value: float, count: int) -> int:
    return plain_int(min(max(value, 0.0), count - 1.0))


@lean_kernel
def sort_into_cells(
    x: np.ndarray,
    y: np.ndarray,
    cells: Cells,
    n_columns: int,
    flat: np.ndarray,
    keys: np.ndarray,
    order: np.ndarray,
) -> None:
    """Fill ``order`` and the ``flat`` view of the starts, which comes as zeros."""
    n_rows = len(flat) // (n_columns + 1)
    for i in range(len(x)):
        row = _index((y[i] - cells[1]) * cells[3], n_rows)
        keys[i] = row * (n_columns + 1) + _index((x[i] - cells[0]) * cells[2], n_columns)
        flat[keys[i]] += 1
    for key in range(1, len(flat)):
        flat[key] += flat[key - 1]
    for i in range(len(x) - 1, -1, -1):
        flat[keys[i]] -= 1
        order[flat[keys[i]]] = i


@lean_helper
def rows_within(cells: Cells, n_rows: int, y: float, reach: float) -> tuple[int, int]:
    low, high = (y - reach - cells[1]) * cells[3], (y + reach - cells[1]) * cells[3]
    return _index(low, n_rows), _index(high, n_rows) + 1


@lean_helper
def column_of(cells: Cells, starts: np.ndarray, x: float) -> int:
    return _index((x - cells[0]) * cells[2], starts.shape[1] - 1)


@lean_helper
def run_within(
    cells: Cells, starts: np.ndarray, row: int, x: float, y: float, reach: float
) -> tuple[int, int]:
    """The points of a row in the cells that the circle meets."""
    v = (y - cells[1]) * cells[3]
    gap = max(max(row - v, v - row - 1) - 1e-6, 0.0) / cells[3]
    half = math.sqrt(max(reach * reach - gap * gap, 0.0)) * cells[2] + 1e-6
    u = (x - cells[0]) * cells[2]
    n_columns, line = starts.shape[1] - 1, np.uint64(row)  # unsigned: no test for negative indices
    first, last = _index(u - half, n_columns), _index(u + half, n_columns)
    return starts[line, np.uint64(first)], starts[line, np.uint64(last + 1)]


@lean_kernel
def neighbour_weights(
    x: np.ndarray,
    y: np.ndarray,
    weight: np.ndarray,
    cells: Cells,
    starts: np.ndarray,
    first: int,
    last: int,
    reach: float,
    out: np.ndarray,
) -> None:
    """For some of the sorted points, the weight of the other points within reach."""
    for i in range(np.uint64(first), np.uint64(last)):
        total, px, py = 0.0, x[i], y[i]
        bottom, top = rows_within(cells, len(starts), py, reach)
        for row in range(bottom, top):
            start, stop = run_within(cells, starts, row, px, py, reach)
            for j in range(np.uint64(start), np.uint64(stop)):
                near = (x[j] - px) ** 2 + (y[j] - py) ** 2 <= reach * reach
                total += weight[j] * (near & (j != i))
        out[i] = total


@lean_helper
def _overlap(table: np.ndarray, u: float, v: float) -> float:
    """Bilinear interpolation, in steps from the middle of the table."""
    u, v = u + table.shape[1] // 2, v + table.shape[0] // 2
    column, row = _index(u, table.shape[1] - 1), _index(v, table.shape[0] - 1)
    s, t = u - column, v - row
    below = table[row, column] * (1 - s) + table[row, column + 1] * s
    return below * (1 - t) + (table[row + 1, column] * (1 - s) + table[row + 1, column + 1] * s) * t


@lean_helper
def _add_up(
    squares: np.ndarray,
    amounts: np.ndarray,
    count: int,
    radii: np.ndarray,
    guesses: np.ndarray | None,
    bins: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add each amount in the column that counts the radii that hold its distance.

    ``guesses`` gives the first radius to try, by distance, when the radii are uneven.
    """
    n_radii, lowest, reach = len(radii), radii[0], radii[len(radii) - 1]
    if guesses is None:
        per_step = (n_radii - 1) / (reach - lowest) if n_radii > 1 else 1 / reach
        for k in range(count):
            holding = (reach - math.sqrt(squares[k])) * per_step + 1.0
            bins[k] = np.int32(min(max(holding, 0.0), float(n_radii)))
    else:
        for k in range(count):
            distance = math.sqrt(squares[k])
            guess = guesses[_index(distance / reach * len(guesses), len(guesses))]
            while guess < n_radii and radii[guess] < distance:
                guess += 1
            bins[k] = n_radii - guess
    add_to_bins(amounts, bins, count, sums)


@lean_helper
def add_to_bins(amounts: np.ndarray, bins: np.ndarray, count: int, sums: np.ndarray) -> None:
    for copy in range(COPIES):
        amounts[count + copy], bins[count + copy] = 0.0, 0
    for k in range((count + COPIES - 1) // COPIES):
        for copy in range(COPIES):
            pair = np.uint64(k * COPIES + copy)
            sums[copy, bins[pair]] += amounts[pair]


@lean_helper
def _gather(
    others: Arrays, begin: int, stop: int, x: float, y: float, own: float, work: Arrays, count: int
) -> int:
    """Append the squared distances to a run of points, and the products of the weights."""
    start, length, at = np.uint64(begin), max(stop - begin, 0), np.uint64(count)
    xs, ys, weights, squares, amounts = others[0], others[1], others[2], work[0], work[1]
    for j in range(np.uint64(length)):
        dx, dy = xs[start + j] - x, ys[start + j] - y
        squares[at + j], amounts[at + j] = dx * dx + dy * dy, own * weights[start + j]
    return length


@lean_helper
def _pad(squares: np.ndarray, amounts: np.ndarray, count: int, square: float) -> int:
    for k in range(_LANES):
        squares[count + k], amounts[count + k] = square, 0.0
    return (count + _LANES - 1) & -_LANES


@lean_kernel
def sum_pairs(
    focal: Arrays,
    first: int,
    last: int,
    others: Arrays,
    cells: Cells,
    starts: np.ndarray,
    same: bool,
    radii: np.ndarray,
    guesses: np.ndarray | None,
    work: Arrays,
    bins: np.ndarray,
    sums: np.ndarray,
    overlaps: tuple[np.ndarray, float, float] | None,
    cuts: Arrays | None,
) -> None:
    """Add wᵢ·wⱼ to ``sums``, which has ``COPIES`` rows, and one more column than there are radii.

    ``overlaps`` is the table of translation weights, with its steps per unit. ``cuts`` is for the
    border method: point i serves the radii before ``cuts[0][i]``, where ``cuts[1]`` notes its sum.
    """
    squares, amounts, reach, count = work[0], work[1], radii[len(radii) - 1], plain_int(0)
    one_way = same and cuts is None  # a pair is then met once, and counts twice
    for i in range(first, last):
        px, py, own = focal[0][i], focal[1][i], focal[2][i] * (1.0 + one_way)
        bottom, top = rows_within(cells, len(starts), py, reach)
        for row in range(bottom, top):
            if one_way and starts[row, starts.shape[1] - 1] <= i:
                continue
            begin, stop = run_within(cells, starts, row, px, py, reach)
            begin = max(begin, (i + 1) * one_way)
            length = _gather(others, begin, stop, px, py, own, work, count)
            if overlaps is not None:
                for j in range(length):
                    u = (others[0][begin + j] - px) * overlaps[1]
                    v = (others[1][begin + j] - py) * overlaps[2]
                    amounts[count + j] /= max(_overlap(overlaps[0], u, v), 1 / MOST_WEIGHT)
            if cuts is not None:  # noqa: SIM102 (numba prunes a lone test)
                if same and begin <= i < stop:
                    amounts[count + i - begin] = 0.0
            count += length
        if cuts is None and count < BATCH and i < last - 1:
            continue
        count = _pad(squares, amounts, count, 0.0)
        if cuts is not None:
            cut, served = cuts[0][i], 0.0
            farthest = radii[cut - 1] ** 2 if cut else -1.0
            for k in range(count):
                amounts[k] *= squares[k] <= farthest
                served += amounts[k]
            cuts[1][cut] += served
        _add_up(squares, amounts, count, radii, guesses, bins, sums)
        count = plain_int(0)


@lean_kernel
def sum_isotropic_excess(
    focal: Arrays,
    first: int,
    last: int,
    others: Arrays,
    cells: Cells,
    starts: np.ndarray,
    radii: np.ndarray,
    guesses: np.ndarray | None,
    work: Arrays,
    bins: np.ndarray,
    sums: np.ndarray,
    bits: Arrays,
    boundary: Arrays,
    tolerance: float,
    stack: np.ndarray,
    edges: np.ndarray,
    buckets: np.ndarray | None,
) -> None:
    """Add wᵢ·wⱼ·(eᵢⱼ − 1) for the circles around i through j that leave the area.

    ``bits`` views the first two rows of ``work`` as integers. With many edges, the circles are put
    in rough order in ``buckets``, so that each edge meets only those that cross it. For larger
    circles it adds a constant.
    """
    reach, square_bits, amount_bits = radii[len(radii) - 1], bits[0], bits[1]
    squares, amounts, inverse, angles = work[0], work[1], work[2], work[3]
    for i in range(first, last):
        px, py = focal[0][i], focal[1][i]
        n_edges, border, interior = gather_edges(boundary, px, py, reach, tolerance, stack, edges)
        if border * border >= reach * reach:
            continue
        bottom, top = rows_within(cells, len(starts), py, reach)
        count = plain_int(0)
        for row in range(bottom, top):
            start, stop = run_within(cells, starts, row, px, py, reach)
            count += _gather(others, start, stop, px, py, focal[2][i], work, count)
        # Positive floats are ordered as their bits are, and one unsigned comparison tests a range.
        least = np.float64(border * border).view(np.uint64) + np.uint64(1)
        span, far = np.float64(reach * reach).view(np.uint64) - least, np.uint64(0)
        for k in range(count):
            square = square_bits[k]
            square_bits[far], amount_bits[far] = square, amount_bits[k]
            far += np.uint64(square - least <= span)
        count = _pad(squares, amounts, plain_int(far), reach * reach)
        for k in range(count):
            inverse[k], angles[k] = (
                1.0 / math.sqrt(squares[k]),
                interior,
            )
        unsorted = n_edges
        if buckets is not None:  # noqa: SIM102
            if n_edges > _FEW_EDGES:
                _enclose_in_order(work, count, edges, n_edges, reach, buckets)
                unsorted = 0
        for edge in range(unsorted):
            enclose(edges, edge, reach, inverse, angles, np.uint64(0), np.uint64(count))
        for k in range(count):
            amounts[k] *= TURN / max(angles[k], TURN / MOST_WEIGHT) - 1.0
        _add_up(squares, amounts, count, radii, guesses, bins, sums)


@lean_helper
def _enclose_in_order(
    work: Arrays, count: int, edges: np.ndarray, n_edges: int, reach: float, buckets: np.ndarray
) -> None:
    squares, inverse, angles, ordered, constants = work[0], work[2], work[3], work[4], work[5]
    starts, places, n_buckets = buckets[0], buckets[1], count // 2 + 1
    scale = n_buckets / reach * (1 - 1e-12)
    for bucket in range(n_buckets + 2):
        starts[bucket] = 0
    for k in range(count):
        starts[int(squares[k] * inverse[k] * scale) + 2] += np.uint64(1)
        ordered[k] = constants[k] = 0.0
    for bucket in range(2, n_buckets + 2):
        starts[bucket] += starts[bucket - 1]
    for k in range(count):
        bucket = int(squares[k] * inverse[k] * scale) + 1
        places[k] = starts[bucket]
        work[6][places[k]] = inverse[k]
        starts[bucket] += np.uint64(1)
    for edge in range(n_edges):
        h, t0, t1 = edges[edge, 0], edges[edge, 1], edges[edge, 2]
        farthest = min(math.sqrt(h * h + max(t0 * t0, t1 * t1)), reach)
        start, stop = (
            starts[int(nearest_on_edge(h, t0, t1) * scale)],
            starts[int(farthest * scale) + 1],
        )
        constants[stop] += enclose(edges, edge, reach, work[6], ordered, start, stop)
    passed = 0.0
    for k in range(count):
        passed += constants[k]
        ordered[k] -= passed
    for k in range(count):
        angles[k] += ordered[places[k]]
