"""Recognises coordinates that were rounded, and rounds simulated ones alike."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyproj
import shapely

from semis.core.antimeridian import full_turn
from semis.core.area import StudyArea
from semis.core.crs import transformer
from semis.core.errors import SemisError
from semis.core.language import format_value, gettext
from semis.core.parallel import blocks
from semis.core.plane import Plane
from semis.core.points import Points, PointSource

_FEWEST_POINTS, _SAMPLE = 20, 4096
_LEAST_TWINS = 0.15  # pairs that the rounding would make coincide; with fewer, no test sees it
_OFF_STEP = 0.01  # minutes of arc written with four decimals are 0.3% of a step off
_NOISE_RATIO = 200  # between a step and what a projection does to equal values
_LEAST_SHARE = 0.2
# Rounding that filled half of the nodes would have made many twins. Without any, these are trees
# planted in rows, some of them missing.
_FULL_ROWS, _FULL_ROWS_WITH_NO_TWIN = 0.9, 0.5
_NODES_PER_BLOCK, _PROBES = 500_000, 4


@dataclass(frozen=True, eq=False)
class Rounding:
    """The lattice of the values that the coordinates can take, in the plane or in degrees."""

    origin: np.ndarray
    steps: np.ndarray
    plane: Plane
    degrees: pyproj.CRS | None
    sides: tuple[float, float] = (0.0, 0.0)  # of a step, in the plane
    share: float = 1.0  # of the points; the others have all their digits

    @property
    def label(self) -> str:
        length = self.length(max(self.sides))
        if self.degrees is None:
            return length
        angle = float(self.steps.max()) * 360 / full_turn(self.degrees)
        return f"{format_value(angle)}° ({length})"

    def length(self, value: float) -> str:
        return f"{format_value(value)} {gettext(self.plane.unit)}"

    def snap(
        self, x: np.ndarray, y: np.ndarray, generator: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        snapped = self._places(self._in_steps(x, y).round())
        if self.share < 1:
            snapped = np.where(generator.random(len(x)) < self.share, snapped, (x, y))
        return snapped[0], snapped[1]

    def onto_nodes(self, points: Points) -> Points:
        """Points that are a hair off their node could fall in another cell than it does."""
        in_steps = self._in_steps(points.x, points.y)
        is_rounded = (np.abs(in_steps - in_steps.round()) < _OFF_STEP).all(axis=0)
        x, y = np.where(is_rounded, self._places(in_steps.round()), (points.x, points.y))
        return replace(points, x=x, y=y)

    def nodes(self, area: StudyArea) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """By blocks, the nodes in the area, and the size of the ground that rounds to each."""
        outline = shapely.segmentize(area.polygon, area.polygon.length / 1000)
        reached = self._in_steps(*shapely.get_coordinates(outline).T)
        columns, rows = (np.arange(np.floor(v.min()), v.max() + 1) for v in reached)
        for band in blocks(len(rows), max(_NODES_PER_BLOCK // len(columns), 1)):
            x, y = self._places(np.reshape(np.meshgrid(columns, rows[band]), (2, -1)))
            sizes = [math.prod(self._sides_at(np.array([columns.mean(), r]))) for r in rows[band]]
            inside = area.contains(x, y)
            yield x[inside], y[inside], np.repeat(sizes, len(columns))[inside]

    def ground_inside(
        self, x: np.ndarray, y: np.ndarray, area: StudyArea, start: float
    ) -> np.ndarray:
        """For each node, the share in the area of one step each way, from ``start`` steps on."""
        across = start + (np.arange(_PROBES) + 0.5) / _PROBES
        probes = self._in_steps(x, y)[:, :, None] + np.reshape(
            np.meshgrid(across, across), (2, 1, -1)
        )
        return area.contains(*self._places(probes.reshape(2, -1))).reshape(len(x), -1).mean(axis=1)

    def _in_steps(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        own = _own_coordinates(x, y, self.plane, self.degrees, self.origin[0])
        return (own - self.origin[:, None]) / self.steps[:, None]

    def _places(self, in_steps: np.ndarray) -> np.ndarray:
        own = self.origin[:, None] + in_steps * self.steps[:, None]
        return own if self.degrees is None else _move(own, self.degrees, self.plane.crs)

    def _sides_at(self, node: np.ndarray) -> tuple[float, float]:
        if self.degrees is None:
            return float(self.steps[0]), float(self.steps[1])
        ends = self._places(node[:, None] + np.array([[-1, 1, 0, 0], [0, 0, -1, 1]]) / 2)
        return math.dist(ends[:, 0], ends[:, 1]), math.dist(ends[:, 2], ends[:, 3])


def find_rounding(source: PointSource, size: float) -> Rounding | None:
    """The rounding, if a test in an area of this size could mistake it for a pattern."""
    if source.n < _FEWEST_POINTS:
        return None
    sample, plane = source.reduce(_sample, _merge_samples), source.plane
    rounding = None if plane.projects else _fit(sample, plane, None)
    if rounding is None and plane.crs is not None and plane.crs.is_projected:
        # Degrees may have been rounded before the user projected them.
        degrees = plane.input_crs if plane.projects else plane.crs.geodetic_crs
        try:
            rounding = _fit(sample, plane, degrees)
        except SemisError:
            return None
    if rounding is None or source.n**2 * math.prod(rounding.sides) / (2 * size) < _LEAST_TWINS:
        return None
    x, y = (source.x, source.y) if isinstance(source, Points) else sample
    return None if _fills_its_rows(rounding._in_steps(x, y)) else rounding


def _sample(points: Points) -> np.ndarray:
    # An even stride could keep to one column of points that are sorted by rows.
    golden = np.arange(_SAMPLE) * (math.sqrt(5) - 1) / 2 % 1
    taken = slice(None) if points.n <= _SAMPLE else np.unique((golden * points.n).astype(np.intp))
    return np.array([points.x[taken], points.y[taken]])


def _merge_samples(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    both = np.hstack([a, b])
    return both[:, :: 1 + (both.shape[1] > 4 * _SAMPLE)]


def _move(xy: np.ndarray, source: pyproj.CRS | None, target: pyproj.CRS | None) -> np.ndarray:
    # pyproj takes an array of one value for a scalar.
    return np.array(transformer(source, target).transform(*(xy if xy.size > 2 else xy.tolist())))


def _own_coordinates(
    x: np.ndarray, y: np.ndarray, plane: Plane, degrees: pyproj.CRS | None, near: float | None
) -> np.ndarray:
    """In degrees, longitudes run on across the antimeridian, around ``near`` or the first."""
    if degrees is None:
        return np.array([x, y])
    own, turn = _move(np.array([x, y]), plane.crs, degrees), full_turn(degrees)
    with np.errstate(invalid="ignore"):
        own[0] -= turn * np.round((own[0] - (own[0, 0] if near is None else near)) / turn)
    return own


def _fit(sample: np.ndarray, plane: Plane, degrees: pyproj.CRS | None) -> Rounding | None:
    own = _own_coordinates(sample[0], sample[1], plane, degrees, None)
    if not np.isfinite(own).all():
        return None
    axes = []
    for values in np.sort(own):
        if (axis := _spacing(values) or _spacing(_repeated(values))) is None:
            return None
        axes.append(axis)
    origin, steps = np.array(axes).T
    in_steps = (own - origin[:, None]) / steps[:, None]
    share = float((np.abs(in_steps - in_steps.round()) < _OFF_STEP).all(axis=0).mean())
    rounding = Rounding(origin, steps, plane, degrees, share=share)
    sides = rounding._sides_at(np.median(in_steps, axis=1))
    return replace(rounding, sides=sides) if share >= _LEAST_SHARE else None


def _repeated(ordered: np.ndarray) -> np.ndarray:
    """When only some rows were rounded, theirs are the values that come again."""
    return ordered[1:][np.diff(ordered) <= 1e-10 * (ordered[-1] - ordered[0])]


def _spacing(ordered: np.ndarray) -> tuple[float, float] | None:
    """The origin and the step of a scale on which all the values lie."""
    if len(ordered) < 4 or len(values := np.unique(ordered)) < 4:
        return None
    offsets = values - values[0]
    gaps = np.sort(np.maximum(np.diff(values, prepend=values[0]), 1e-11 * offsets[-1]))
    # The coarsest first: any value is a whole number of steps as fine as the noise.
    for first in np.flatnonzero(gaps[1:-2] > _NOISE_RATIO * gaps[:-3])[::-1] + 1:
        step = gaps[first]
        # Each better estimate of the step can count those of longer gaps.
        for most in (1.5, 30, 1000, np.inf):
            known = gaps[first : np.searchsorted(gaps, most * step)]
            step = known.sum() / np.round(known / step).sum()
        step = offsets[-1] / round(offsets[-1] / step)
        if np.abs(offsets / step - np.round(offsets / step)).max() < _OFF_STEP:
            return float(values[0]), float(step)
    return None


def _fills_its_rows(in_steps: np.ndarray) -> bool:
    """Whether points stand at equal gaps along the rows, as in an orchard: that is no rounding."""
    column, row = in_steps.round().astype(np.int64)
    order = np.lexsort((column, row))
    gaps = np.diff(column[order])[np.diff(row[order]) == 0]
    least = _FULL_ROWS_WITH_NO_TWIN if gaps.all() else _FULL_ROWS
    return bool(gaps.size > len(row) / 2 and np.mean(gaps == max(gaps.min(), 1)) >= least)
