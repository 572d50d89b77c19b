"""How much of the plane a map shows."""

import numpy as np
import shapely

from semis.core.plane import Bounds
from semis.plotting._layers import Layer, Marks, Surface

_MOST_GROWTH = 6.0  # a backdrop may make the map this many times wider than the data
_CONTINENT = 1.5e7  # metres: past this, a projection centred on the data crumples the backdrop
_MARGIN = 0.025


def _bounds(drawing: Marks | Surface) -> np.ndarray:
    if isinstance(drawing, Marks):
        return shapely.bounds(drawing.shapes)
    cells = drawing.cells
    known = ~np.isnan(cells.values)
    if not known.any():
        return np.empty((0, 4))
    coloured = known & (cells.values > drawing.classes.breaks[:1].max(initial=-np.inf))
    if not drawing.classes.colours[0, 3] and coloured.any():
        # The blank tails of wide kernels would leave the map a small spot on the page.
        from scipy.ndimage import maximum_filter

        side = max(coloured.any(axis=0).sum(), coloured.any(axis=1).sum())
        known &= maximum_filter(coloured, 2 * (side // 4) + 1)
    x, y = cells.x[known.any(axis=0)], cells.y[known.any(axis=1)]
    return (
        np.array([[x[0], y[0], x[-1], y[-1]]])
        + np.array([-1, -1, 1, 1]) * [cells.dx, cells.dy, cells.dx, cells.dy] / 2
    )


def _around(boxes: np.ndarray) -> Bounds:
    return (*np.nanmin(boxes[:, :2], axis=0), *np.nanmax(boxes[:, 2:], axis=0))


def _span(bounds: Bounds) -> float:
    return max(bounds[2] - bounds[0], bounds[3] - bounds[1])


class Extent:
    """All the layers, but for a backdrop so large that it would shrink the data to a dot."""

    def __init__(self, bounds: Bounds | None) -> None:
        self.bounds, self.has_theme, self.has_labels = bounds, False, False
        self.symbols = np.empty((0, 3))  # x, y and the radius in points, of the larger ones

    def include(self, layer: Layer) -> None:
        boxes = [_bounds(drawing) for drawing in layer.drawings]
        if np.isnan(found := np.vstack(boxes)).all():
            return
        bounds = _around(found)
        if self.bounds is not None:
            bounds, span = _around(np.array([bounds, self.bounds])), _span(self.bounds)
            most = min(_MOST_GROWTH * span, max(_CONTINENT, 1.5 * span))
            if self.has_theme and layer.is_plain and _span(bounds) > most > 0:
                return
        self.has_theme |= (
            not layer.is_summary and len(found) > 0 and (not layer.is_plain or len(found) > 20)
        )
        self.bounds = bounds
        for drawing, box in zip(layer.drawings, boxes, strict=True):
            if isinstance(drawing, Marks):
                large = (drawing.radius > 3) & (box[:, 0] == box[:, 2]) & (box[:, 1] == box[:, 3])
                symbols = np.column_stack([box[large, :2], drawing.radius[large]])
                self.symbols = np.vstack([self.symbols, symbols])
                self.has_labels |= drawing.labels is not None and not drawing.labels_inside

    def limits(self, width: float = 400, zoom: float = 1) -> np.ndarray:
        """Those of x, then of y, with room for the symbols on a panel ``width`` points wide."""
        limits = np.reshape(self.bounds or (0.0, 0.0, 1.0, 1.0), (2, 2)).T
        span = np.ptp(limits, axis=1).max() or max(min(np.abs(limits).max() / 10, 1000), 1)
        spans = np.maximum(np.ptp(limits, axis=1), 0.22 * span)
        spans += 2 * span * _MARGIN * (3 if self.has_labels else 1)
        limits = limits.mean(axis=1)[:, None] + np.outer(spans, [-0.5, 0.5])
        for _ in range(3 if len(self.symbols) else 0):
            reach = (self.symbols[:, 2:] * zoom + 3) * np.ptp(limits[0]) / width
            limits[:, 0] = np.minimum(limits[:, 0], (self.symbols[:, :2] - reach).min(axis=0))
            limits[:, 1] = np.maximum(limits[:, 1], (self.symbols[:, :2] + reach).max(axis=0))
        return limits
