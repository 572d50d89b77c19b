"""Sums over links that are stored in few numbers, since reading them is what takes the time.

A star is a unit and up to ``WIDEST`` of its neighbours, linked to it with one weight.
``stars[width - 1]`` holds those of one width end to end, each centre before its neighbours.
"""

import numpy as np

from semis.kernels.compiler import exact_kernel, kernel, lean_helper, lean_kernel
from semis.kernels.scalars import plain_int

WIDEST = 4


@kernel
def find_runs(first: np.ndarray, second: np.ndarray, weight: np.ndarray, n: int) -> np.ndarray:
    """For each link, the link that starts its run: (i, j), (i + 1, j + 1)... of one weight."""
    latest, start = np.full(n, -1, np.int32), np.arange(len(first))
    for link in range(len(first)):
        gap = second[link] - first[link]
        before = latest[gap]
        if before >= 0 and first[before] + 1 == first[link] and weight[before] == weight[link]:
            start[link] = start[before]
        latest[gap] = link
    return start


@lean_kernel
def run_sum(z: np.ndarray, runs: np.ndarray, weight: np.ndarray, product: bool) -> float:
    """A run is its first two units and its length."""
    total = 0.0
    for run in range(len(runs)):
        part, one, other = 0.0, runs[run, 0], runs[run, 1]
        for step in range(runs[run, 2]):
            a, b = z[one + step], z[other + step]
            part += a * b if product else (a - b) * (a - b)
        total += weight[run] * part
    return total


@exact_kernel
def find_stars(
    first: np.ndarray, second: np.ndarray, stops: np.ndarray, stars: np.ndarray, ends: np.ndarray
) -> None:
    """The links of each weight end at ``stops[kind]``, and their stars at ``ends[kind + 1]``."""
    link = 0
    for kind in range(len(stops)):
        stop, filled = stops[kind], ends[kind + 1]
        for row in range(WIDEST):
            filled[row] = ends[kind, row]
        while link < stop:
            after = min(link + 1, stop - 1)
            is_shared = (second[link] == first[after]) | (second[link] == second[after])
            centre, start = second[link] if is_shared else first[link], link
            while link < min(start + WIDEST, stop) and centre in (first[link], second[link]):
                link += 1
            row = link - start - 1
            stars[row, filled[row]] = centre
            for k in range(start, link):
                stars[row, filled[row] + 1 + k - start] = first[k] ^ second[k] ^ centre
            filled[row] += row + 2


@lean_helper
def _sum_of_width(
    z: np.ndarray, stars: np.ndarray, ends: np.ndarray, kind: int, width: int, product: bool
) -> float:
    own, one, other = stars[width - 1, ends[kind, width - 1] : ends[kind + 1, width - 1]], 0.0, 0.0
    for star in range(len(own) // (width + 1)):
        at = np.uint64(star * (width + 1))
        a, part = z[own[at]], 0.0
        for k in range(1, width + 1):
            b = z[own[at + np.uint64(k)]]
            part += b if product else (a - b) * (a - b)
        one, other = other, one + (a * part if product else part)
    return one + other


@lean_kernel
def star_sum(
    z: np.ndarray, stars: np.ndarray, ends: np.ndarray, weight: np.ndarray, product: bool
) -> float:
    """The width is a constant at each call, so that the loop over the neighbours is unrolled."""
    total = 0.0
    for kind in range(len(weight)):
        total += weight[kind] * (
            _sum_of_width(z, stars, ends, kind, plain_int(1), product)
            + _sum_of_width(z, stars, ends, kind, plain_int(2), product)
            + _sum_of_width(z, stars, ends, kind, plain_int(3), product)
            + _sum_of_width(z, stars, ends, kind, plain_int(WIDEST), product)
        )
    return total
