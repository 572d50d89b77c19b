"""The cells of a smoothed ratio that rest on too little data to be drawn."""

import operator
from functools import partial

import numpy as np

from semis.density._extent import within_reach
from semis.density._layout import Layout

_FRINGE = 0.05  # of the weight: sparse data as a whole are not hidden, only their outskirts
_BEYOND = 1.5  # radii of a polygon, from its centroid


def thin_cells(layout: Layout, gathered: np.ndarray, enough: float) -> np.ndarray:
    """Where the kernel gathers less than ``enough``, or beyond polygons that were given no area."""
    scarce = np.sort(gathered[gathered < enough][::7])  # a sample is enough to set the level
    fringe = np.searchsorted(np.cumsum(scarce), _FRINGE * gathered.sum() / 7)
    thin = gathered < (scarce[fringe] if fringe < len(scarce) else enough)
    if (radius := layout.asked.row_radius) and layout.area is None:
        reach = max(_BEYOND * radius, layout.kernel.sigma)
        thin |= ~layout.points.reduce(partial(within_reach, layout.grid, reach), operator.or_)
    return thin
