"""Sums the weights of pairs of points by distance, with an edge correction."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, Literal, NamedTuple

import numpy as np

from semis.core.area import StudyArea
from semis.core.grid import GridSpec, rounding_error
from semis.core.parallel import blocks, raise_if_stopped, run_tasks, thread_count

PairCorrection = Literal["isotropic", "translation", "border", "none"]
Overlaps = tuple[np.ndarray, float, float]  # a table, and its steps per unit in x and y

_MOST_TASKS, _LEAST_TASK, _LEAST_PAIRS_PER_TASK = 128, 256, 2_000_000
_FEW_SEGMENTS = 16  # circles are not worth sorting for so few
_PAIRS_PER_CALL = 100_000_000  # at the very most, so that Ctrl-C is answered within a second
_OVERLAP_CELLS, _QUICK_OVERLAP_CELLS = 1024, 192
_GUESSES = 4096


class Sites(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    weight: np.ndarray

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.x, self.y, self.weight

    def take(self, rows: np.ndarray) -> "Sites":
        return Sites(self.x[rows], self.y[rows], self.weight[rows])


class CellIndex:
    """Points sorted into rows, a few per radius, and narrow columns: a circle meets long runs."""

    def __init__(self, sites: Sites, reach: float) -> None:
        from semis.kernels.pairs import sort_into_cells

        n, xmin, ymin = len(sites.x), float(sites.x.min()), float(sites.y.min())
        width = max(float(sites.x.max()) - xmin, reach)
        height = max(float(sites.y.max()) - ymin, reach)
        in_square = n * reach**2 / (width * height)
        n_rows = int(min(height / reach * max(math.sqrt(in_square) / 3.4, 1), 2 * n))
        n_columns = int(max(min(64 * width / reach, 4 * n / n_rows), 1))
        self.cells = xmin, ymin, n_columns / width, n_rows / height
        self.starts, self.order = np.zeros((n_rows, n_columns + 1), np.int64), np.empty(n, np.int64)
        flat, keys = self.starts.ravel(), np.empty(n, np.int64)
        sort_into_cells(sites.x, sites.y, self.cells, n_columns, flat, keys, self.order)
        self.sites = sites.take(self.order)
        self.call_size = max(_PAIRS_PER_CALL // self._most_met(reach), 1)

    def calls(self, rows: slice) -> Iterator[tuple[int, int]]:
        """The rows in parts that take well under a second."""
        for first in range(rows.start, rows.stop, self.call_size):
            raise_if_stopped()
            yield first, min(first + self.call_size, rows.stop)

    def _most_met(self, reach: float) -> int:
        """A ceiling on the points in the cells that one circle meets."""
        n = len(self.order)
        if n * n <= _PAIRS_PER_CALL:
            return n
        across = min(math.ceil(2 * reach * self.cells[2]) + 1, self.starts.shape[1] - 1)
        longest_run = int((self.starts[:, across:] - self.starts[:, :-across]).max())
        return min(longest_run * (math.ceil(2 * reach * self.cells[3]) + 1), n)


class PairSums(NamedTuple):
    """Shares of the weight of all pairs, by radius. NaN where no point is far enough inside."""

    within: np.ndarray
    since_previous: np.ndarray


@dataclass(frozen=True, eq=False)
class PairCounter:
    """All that the observed and the simulated patterns share."""

    area: StudyArea
    correction: str
    radii: np.ndarray  # a rounding error longer than asked, so that a tie counts
    guesses: np.ndarray | None
    overlaps: Overlaps | None

    @classmethod
    def build(cls, area: StudyArea, radii: np.ndarray, correction: str) -> "PairCounter":
        slack = rounding_error(area.bounds)
        guesses = None
        if np.abs(radii - np.linspace(radii[0], radii[-1], len(radii))).max() > slack / 4:
            guesses = np.searchsorted(
                radii + slack, (np.arange(_GUESSES) - 0.01) / _GUESSES * radii[-1]
            )
        is_shifted = correction == "translation"
        overlaps = _overlaps(area, radii[-1], _OVERLAP_CELLS) if is_shifted else None
        return cls(area, correction, radii + slack, guesses, overlaps)

    def within(self, part: StudyArea) -> "PairCounter":
        """The same count in a part of the area, for one simulation."""
        overlaps = self.overlaps and _overlaps(part, self.radii[-1], _QUICK_OVERLAP_CELLS)
        return replace(self, area=part, overlaps=overlaps)

    def __call__(
        self, focal: Sites, others: Sites | None = None, progress: bool | None = False
    ) -> PairSums:
        """Pairs within ``focal``, or from ``focal`` to ``others``."""
        index, n_radii = CellIndex(others or focal, self.radii[-1]), len(self.radii)
        if others is None:
            focal = index.sites
        cuts = self._cuts(focal) if self.correction == "border" else None
        sum_block = partial(self._sum_block, focal, index, others is None, cuts)
        if others is None and self._suits_rectangle_loop():
            sum_block = partial(self._sum_block_in_rectangle, self._with_edges(focal), index)
        tasks = blocks(len(focal.x), self._task_size(len(focal.x), len(index.order)))
        parts = run_tasks(sum_block, tasks, progress=progress, label="pairs")
        found, ended = reduce(np.add, parts)[:, :-1]

        partners = others.weight.sum() if others else _sums_of_others(focal.weight)
        possible = focal.weight * partners
        if cuts is not None:
            total = np.cumsum(np.bincount(cuts, possible, n_radii + 1)[::-1])[::-1][1:]
        else:
            total = np.full(n_radii, possible.sum())
        total = np.where(total > 0, total, np.nan)
        return PairSums(np.maximum(np.cumsum(found - ended), 0) / total, found / total)

    def _task_size(self, n: int, partners: int) -> int:
        met = partners * min(math.pi * self.radii[-1] ** 2 / self.area.size, 1.0)
        cost = met + 1 + (0 if self.area.is_rectangle else 10 * len(self.area.edges))
        return max(-(-n // _MOST_TASKS), _LEAST_TASK, min(int(_LEAST_PAIRS_PER_TASK / cost), 4096))

    def _sum_block(
        self, focal: Sites, index: CellIndex, same: bool, cuts: np.ndarray | None, rows: slice
    ) -> np.ndarray:
        """By radius, the sums of the pairs found, and of those whose first point stops serving."""
        from semis.kernels.pairs import BATCH, COPIES, sum_isotropic_excess, sum_pairs

        room, columns = len(index.order) + 2 * BATCH, len(self.radii) + 1
        sums, ended = np.zeros((COPIES, columns)), np.zeros(columns)
        work = tuple(np.empty((7, room)))
        found = index.sites.arrays, index.cells, index.starts
        binning: tuple[Any, ...] = (
            self.radii,
            self.guesses,
            work,
            np.empty(room, np.uint32),
            sums,
        )
        rim = self._rim(work) if self.correction == "isotropic" else None
        border = None if cuts is None else (cuts, ended)
        for first, last in index.calls(rows):
            part: tuple[Any, ...] = focal.arrays, first, last, *found
            sum_pairs(*part, *(same, *binning, self.overlaps, border))
            if rim is not None:
                sum_isotropic_excess(*part, *binning, *rim)
        return np.array([sums.sum(axis=0)[::-1], ended])

    def _suits_rectangle_loop(self) -> bool:
        is_short = self.radii[-1] <= self.area.shorter_side / 2 + 2 * self.area.tolerance
        is_usual = self.correction == "isotropic" and self.guesses is None
        return bool(is_usual and is_short and self.area.is_rectangle)

    def _with_edges(self, sites: Sites) -> tuple[np.ndarray, ...]:
        """Each point's distances to the nearer and to the farther of its two nearest edges."""
        from semis.kernels.rectangle_pairs import LANES

        xmin, ymin, xmax, ymax = self.area.bounds
        rows = np.zeros((5, len(sites.x) + LANES))
        for part in blocks(len(sites.x), 65_536):  # which keeps the temporary arrays small
            x, y, weight = (values[part] for values in sites)
            gaps = np.array([np.minimum(x - xmin, xmax - x), np.minimum(y - ymin, ymax - y)])
            gaps[gaps <= self.area.tolerance] = 0.0
            for row, values in enumerate((x, y, weight, np.minimum(*gaps), np.maximum(*gaps))):
                rows[row, part] = values
        return tuple(rows)

    def _sum_block_in_rectangle(
        self, points: tuple[np.ndarray, ...], index: CellIndex, rows: slice
    ) -> np.ndarray:
        from semis.kernels.pairs import COPIES
        from semis.kernels.rectangle_pairs import sum_pairs_in_rectangle

        n_radii, reach, room = len(self.radii), float(self.radii[-1]), len(points[0]) + COPIES
        per_step = (n_radii - 1) / (reach - self.radii[0]) if n_radii > 1 else 1 / reach
        xmin, ymin, xmax, ymax = self.area.bounds
        core = xmin + reach, ymin + reach, xmax - reach, ymax - reach
        sums, runs = np.zeros((COPIES, n_radii + 1)), np.empty((3 * len(index.starts), 3), np.int64)
        work = runs, np.empty(room), np.empty(room, np.uint32)
        settings = index.cells, index.starts, (reach, per_step, float(n_radii)), core, *work, sums
        for first, last in index.calls(rows):
            sum_pairs_in_rectangle(points, first, last, *settings)
        return np.array([sums.sum(axis=0)[::-1], np.zeros(n_radii + 1)])

    def _rim(self, work: tuple[np.ndarray, ...]) -> tuple[Any, ...]:
        """The boundary, and the room to work on it."""
        tree, room = self.area.boundary, len(work[0])
        stack, edges = np.empty(len(tree.nodes) + 1, np.int64), np.empty((len(tree.segments), 3))
        buckets = np.empty((2, room), np.uint64) if len(edges) > _FEW_SEGMENTS else None
        bits = work[0].view(np.uint64), work[1].view(np.uint64)
        return (
            bits,
            (tree.segments, tree.boxes, tree.nodes),
            self.area.tolerance,
            stack,
            edges,
            buckets,
        )

    def _cuts(self, focal: Sites) -> np.ndarray:
        """How many of the radii fit between each point and the border."""
        border = self.area.boundary.distances_from(focal.x, focal.y, limit=2 * self.radii[-1])
        return np.searchsorted(self.radii, border + 2 * rounding_error(self.area.bounds), "right")


def _sums_of_others(weight: np.ndarray) -> np.ndarray:
    """Σw − wᵢ, with all its digits even where one weight dwarfs the rest."""
    others, heaviest = weight.sum() - weight, weight.argmax()
    others[heaviest] = weight[:heaviest].sum() + weight[heaviest + 1 :].sum()
    return others


def _overlaps(area: StudyArea, reach: float, cells: int) -> Overlaps:
    """The share of the area that it has in common with its shifted copy, on a lattice of shifts."""
    from scipy import fft

    xmin, ymin, xmax, ymax = area.bounds
    if area.is_rectangle:
        # (1 − |dx| / width)(1 − |dy| / height) is bilinear, so three nodes a side are exact.
        return np.pad([[1.0]], 1), 1 / (xmax - xmin), 1 / (ymax - ymin)
    grid = GridSpec.covering(area.bounds, math.sqrt((xmax - xmin) * (ymax - ymin)) / cells)
    steps = [min(math.ceil(reach / grid.cell), side) + 1 for side in grid.shape]
    size = [fft.next_fast_len(a + b, real=True) for a, b in zip(grid.shape, steps, strict=True)]
    spectrum = fft.rfft2(area.coverage(grid), size, workers=thread_count())
    common = fft.irfft2(np.abs(spectrum) ** 2, size, workers=thread_count())
    common[0, 0] = area.size / grid.cell**2
    shifts = np.ix_(*(np.arange(-step, step + 1) for step in steps))
    return common[shifts] / common[0, 0], 1 / grid.cell, 1 / grid.cell
