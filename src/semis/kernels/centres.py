"""Sums of distances to one place, and the histogram behind weighted quantiles."""

import math

import numpy as np

from semis.kernels.compiler import exact_kernel, lean_kernel
from semis.kernels.scalars import max, min


@exact_kernel
def nearest_heavy(x: np.ndarray, y: np.ndarray, weight: np.ndarray, cx: float, cy: float) -> int:
    """The position of the nearest point that has some weight, or -1."""
    least, found = math.inf, -1
    for i in range(len(x)):
        dx, dy = x[i] - cx, y[i] - cy
        squared = dx * dx + dy * dy
        if squared < least and weight[i] > 0:
            least, found = squared, i
    return found


@lean_kernel
def distance_sums(
    x: np.ndarray, y: np.ndarray, weight: np.ndarray, cx: float, cy: float, px: float, py: float
) -> tuple[float, float, float, float, float, float, float]:
    """Σ w·d from c, its gradient and its Hessian (xx, xy, yy), without the points at p.

    The last value is the weight at p. No other point with some weight may lie at c.
    """
    total = gx = gy = xx = xy = yy = apart = 0.0
    for i in range(len(x)):
        at_p = (x[i] == px) & (y[i] == py)
        w = 0.0 if at_p else weight[i]
        apart += weight[i] - w
        dx, dy = cx - x[i], cy - y[i]
        distance = math.sqrt(dx * dx + dy * dy)
        inverse = 1.0 / max(distance, 1e-100)
        ux, uy = dx * inverse, dy * inverse
        total += w * distance
        gx += w * ux
        gy += w * uy
        xx += w * inverse * uy * uy
        xy -= w * inverse * ux * uy
        yy += w * inverse * ux * ux
    return total, gx, gy, xx, xy, yy, apart


@exact_kernel
def fill_histogram(
    values: np.ndarray, weight: np.ndarray, low: float, high: float, bins: np.ndarray
) -> None:
    """Update each bin's (weight, least value, greatest value) with the values in [low, high]."""
    last = len(bins) - 1
    width = max(high - low, 5e-324)
    for i in range(len(values)):
        value = values[i]
        if (low <= value) & (value <= high) & (weight[i] > 0):
            k = np.uint64((value - low) / width * last)
            bins[k, 0] += weight[i]
            bins[k, 1] = min(bins[k, 1], value)
            bins[k, 2] = max(bins[k, 2], value)
