"""One kernel sum over another: a rate, a mean or a risk."""

import operator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from semis.core.errors import warn
from semis.core.grid import GridSpec
from semis.core.points import Points, PointSource
from semis.density._extent import within_reach
from semis.density._kernel_shapes import Kernel
from semis.density._kernel_sum import adaptive_sum, exact_sum, kernel_sum, lattice_for
from semis.density._layout import Layout

# A binned quartic is in doubt where it gathers under this share of what a wider one does.
_WIDER, _DOUBTFUL = 1.3, 0.12


def inhabited(points: Points) -> Points:
    return points.select(points.weight > 0)


def gathered(points: Any, kernel: Kernel, grid: GridSpec) -> np.ndarray:
    """Σ w·k, where k has a height of 1, or 1 / width² if the points have widths."""
    if isinstance(points, Points) and "width" in points.amounts and points.n:
        return adaptive_sum(points, points.amounts["width"], kernel, grid) / kernel.height
    return kernel_sum(points, kernel, grid) / kernel.height


def kernel_ratio(
    layout: Layout, amount: str, least_weight: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Σ k·amount / Σ k·weight, NaN where the rows say nothing; and Σ k·weight. No weight is 0."""
    points, grid, kernel = layout.points, layout.grid, replace(layout.kernel, fine=True)
    if layout.is_narrow:
        warn(
            "The kernel (sigma {sigma:.4g}) is narrower than a cell ({cell:.4g}), so some rows "
            "fall between the centres and count for little. Lower cell_size, or widen the kernel "
            "(both are in CRS units, or in metres for longitudes and latitudes).",
            sigma=kernel.sigma,
            cell=grid.cell,
        )
    known = layout.inside().copy()
    # The other kernels fall to 0 by themselves, but for the round-off of rows off the grid.
    if kernel.name == "gaussian" or not grid.holds(points.bounds):
        known &= points.reduce(partial(within_reach, grid, kernel.support), operator.or_)
    lowest, highest = points.reduce(partial(_ratio_range, amount), _wider_range)
    # Measured from the lowest ratio, nothing is negative, and an offset costs no digits.
    excess = points.map(partial(_excess, amount, lowest))
    below, above = gathered(points, kernel, grid), gathered(excess, kernel, grid)
    if kernel.name == "quartic" and not layout.asked.adaptive:
        _sharpen_rims([(points, below), (excess, above)], kernel, grid, known)
    known &= below > 0
    if least_weight:
        at_full_height = points.map(_unflattened)
        found = gathered(at_full_height, kernel, grid) if layout.asked.adaptive else below
        known &= found >= least_weight * (1 - 1e-12)
    ratio = np.divide(above, below, out=np.full(grid.shape, np.nan), where=known)
    return np.clip(ratio + lowest, lowest, highest), below


def _ratio_range(amount: str, points: Points) -> tuple[float, float]:
    ratios = points.amounts[amount] / points.weight
    return ratios.min(initial=np.inf), ratios.max(initial=-np.inf)


def _wider_range(a: tuple[float, float], b: tuple[float, float]) -> tuple[float, float]:
    return min(a[0], b[0]), max(a[1], b[1])


def _excess(amount: str, lowest: float, points: Points) -> Points:
    return replace(points, weight=np.maximum(points.amounts[amount] - lowest * points.weight, 0))


def _unflattened(points: Points) -> Points:
    return replace(points, weight=points.weight * points.amounts.get("width", 1) ** 2)


def _sharpen_rims(
    sums: list[tuple[PointSource, np.ndarray]], kernel: Kernel, grid: GridSpec, known: np.ndarray
) -> None:
    """Binning blurs the kernel's rim: sum again, exactly, the cells that little else reaches."""
    from scipy.ndimage import distance_transform_edt

    points, below = sums[0]
    if lattice_for(points, kernel.in_cells(grid.cell), grid) is None:
        return
    wider = gathered(points, Kernel(kernel.name, kernel.sigma * _WIDER), grid)
    if not (doubtful := known & (below < _DOUBTFUL * wider)).any():
        return
    near = distance_transform_edt(~doubtful) <= kernel.reach / grid.cell + 1
    for source, values in sums:
        exact = exact_sum(source.map(partial(_in_cells, grid, near)), kernel, grid)
        values[doubtful] = exact[doubtful] / kernel.height


def _in_cells(grid: GridSpec, chosen: np.ndarray, points: Points) -> Points:
    return points.select(chosen[grid.locate(points.x, points.y)])
