"""Exact share of each grid cell that lies in a polygon."""

import numpy as np

from semis.kernels.compiler import exact_kernel
from semis.kernels.scalars import max, min, plain_int


@exact_kernel
def accumulate_edges(edges: np.ndarray, steps: np.ndarray, crossed: np.ndarray) -> None:
    """Add each edge's effect to ``steps``, whose running sum along a row is then the coverage.

    Edges are in cell units, with the interior on their left. ``steps`` has one more column than
    the grid. ``crossed`` is set for the cells that a non-horizontal edge passes through, and for
    those along a horizontal one.
    """
    n_rows, n_columns = crossed.shape
    for edge in range(len(edges)):
        x0, y0, x1, y1 = edges[edge, 0], edges[edge, 1], edges[edge, 2], edges[edge, 3]
        sign = 1.0
        if y0 < y1:
            sign = -1.0
        else:
            x0, y0, x1, y1 = x1, y1, x0, y0
        if y1 < 0 or y0 > n_rows:
            continue
        for row in range(plain_int(max(y0, 0.0)), plain_int(min(y1, n_rows - 1.0)) + 1):
            bottom, top = max(y0, float(row)), min(y1, row + 1.0)
            start, end = x0, x1
            if y1 > y0:
                start = x0 + (x1 - x0) * ((bottom - y0) / (y1 - y0))
                end = x0 + (x1 - x0) * ((top - y0) / (y1 - y0))
            left, right = min(start, end), max(start, end)
            height = sign * (top - bottom)
            if right <= 0:
                steps[row, 0] += height
                continue
            if left >= n_columns:
                continue
            if left < 0:
                steps[row, 0] += height * -left / (right - left)
            for column in range(
                plain_int(max(left, 0.0)), plain_int(min(right, n_columns - 1.0)) + 1
            ):
                low, high = max(left, float(column)), min(right, column + 1.0)
                part = height * (high - low) / (right - left) if right > left else height
                beyond = 0.5 * (low + high) - column
                steps[row, column] += part * (1.0 - beyond)
                steps[row, column + 1] += part * beyond
                crossed[row, column] = True
