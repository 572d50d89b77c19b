"""The default sigmas of a smoothed rate and of a relative risk."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from semis.core.area import StudyArea
from semis.core.errors import InsufficientDataError
from semis.core.grid import GridSpec, rounding_error
from semis.core.points import Points, PointSource
from semis.density._extent import longer_side
from semis.density._kernel_ratio import inhabited
from semis.density._kernel_shapes import Kernel
from semis.density._neighbour_sums import sums_of_others

# Sigma stays between these shares of the longer side of the data.
_NARROWEST, _WIDEST = 1 / 1000, 1 / 4
_SITES_ACROSS = 512  # rows that are nearer than this share of the data are one site
_SEARCH_RATIO = 1.5
_ROW_BY_ROW = 20_000
_LATTICE_SIDES = 256, 640
_FINEST_IN_CELLS = 0.7
_PRIOR = 1e-6  # of a row's weight: the overall rate predicts a row that has no neighbour
_PLATEAU_STEPS = 3
_CLEARLY_WORSE = 1.02  # with many rows, such a rise of the error is no accident


def rate_sigma(source: PointSource, _: StudyArea | None) -> float:
    """The sigma under which the other rows predict the ratio of each row best."""
    source = source.map(inhabited)
    length = _length_of(source)
    mean = source.sum(column_total) / source.total
    prior = _PRIOR * source.total / source.n
    if source.n <= _ROW_BY_ROW:
        x, y, weight, column = source.reduce(_as_table, _joined)
        rows = Points(x, y, weight, np.arange(len(x)), source.plane)
        loss = partial(_row_loss, rows, column / weight, mean, prior)
        return _minimise(loss, _least_sigma(x, y, length), length * _WIDEST, source.n)
    most = length * _WIDEST
    for side in _LATTICE_SIDES:
        grid = GridSpec.covering(source.bounds, length / side)
        sums = source.sum(partial(_sums_by_cell, grid, mean))
        row, column = np.nonzero(sums[0])
        finest = _FINEST_IN_CELLS * grid.cell
        least = max(_least_sigma(grid.x[column], grid.y[row], length), finest)
        loss = partial(_cell_loss, grid, sums[1:3], (row, column), sums[:, row, column], prior)
        if (sigma := _minimise(loss, least, most, source.n)) > _SEARCH_RATIO * finest:
            break
        most = _SEARCH_RATIO**2 * finest
    return sigma


def risk_sigma(points: Points, _: StudyArea | None) -> float:
    """The sigma at which a typical person's kernel gathers enough expected cases.

    It ignores where the cases are: a sigma fitted to them would make the test find too much.
    """
    from scipy.optimize import brentq

    points = inhabited(points)
    length, cases = _length_of(points), float(points.amounts["cases"].sum())
    rarer = max(min(cases, points.total - cases) if cases < points.total else cases, 1.0)
    # On an even population, this is a little narrower than Scott's rule for the cases.
    wanted = math.log(min(max(0.4 * rarer ** (2 / 3), 3), 200) * points.total / rarer)
    sites = _sites(points, length)

    @cache
    def surplus(log_sigma: float) -> float:
        (others,) = sums_of_others(
            sites, Kernel("gaussian", math.exp(log_sigma)), sites.weight[None]
        )
        return float(np.average(np.log(sites.weight + others), weights=sites.weight)) - wanted

    low, high = math.log(_least_sigma(sites.x, sites.y, length)), math.log(length * _WIDEST)
    if low >= high or surplus(low) >= 0:
        return math.exp(low)
    return math.exp(high if surplus(high) <= 0 else brentq(surplus, low, high, xtol=1e-3))


def _length_of(source: PointSource) -> float:
    length = longer_side(source.require(2, "The default sigma").bounds)
    if not length > rounding_error(source.bounds):
        raise InsufficientDataError(
            "All the rows lie at one place, so no rule can size the kernel. Give a sigma."
        )
    return length


def _site_of(x: np.ndarray, y: np.ndarray, length: float) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each site, and the site of each row."""
    column, row = (np.rint((c - c.min()) * (_SITES_ACROSS / length)).astype(int) for c in (x, y))
    return np.unique(row * (_SITES_ACROSS + 1) + column, return_index=True, return_inverse=True)[1:]


def _sites(points: Points, length: float) -> Points:
    first, site = _site_of(points.x, points.y, length)
    weight = np.bincount(site, points.weight)
    x, y = (np.bincount(site, points.weight * c) / weight for c in (points.x, points.y))
    return Points(x, y, weight, first, points.plane, True)


def _least_sigma(x: np.ndarray, y: np.ndarray, length: float) -> float:
    """Wide enough for the map to join a typical site to the next, however many rows each has."""
    from scipy.spatial import KDTree

    if len(x) > _ROW_BY_ROW:
        return length * _NARROWEST
    _, site = _site_of(x, y, length)
    sites = np.column_stack([np.bincount(site, c) / np.bincount(site) for c in (x, y)])
    spacing = float(np.median(KDTree(sites).query(sites, [2])[0]))
    return max(spacing / 3, length * _NARROWEST)


def _minimise(loss: Callable[[float], float], least: float, most: float, rows: int) -> float:
    if least >= most:
        return least
    steps = max(math.ceil(math.log(most / least, _SEARCH_RATIO)), 2) + 1
    tried = np.geomspace(least, most, steps)
    losses = np.full(steps, np.inf)
    for step, sigma in enumerate(tried):
        losses[step] = loss(sigma)
        if rows > _ROW_BY_ROW and losses[step] > _CLEARLY_WORSE * losses.min():
            break
    best = int(losses.argmin())
    # Around heaps of addresses, sigmas of very different sizes do equally well: take the widest.
    as_good = np.flatnonzero(losses <= losses[best] * (1 + min(4 / rows, 0.01)))[-1]
    if as_good >= best + _PLATEAU_STEPS:
        return float(tried[as_good])
    # A parabola through the best three, then another through three nearer ones.
    sigma, ratio = float(tried[best]), float(tried[1] / tried[0])
    if 0 < best < steps - 1:
        sigma *= ratio ** _vertex(losses[best - 1 : best + 2])
    ratio **= 1 / 3
    sigma = min(max(sigma, least * ratio), most / ratio)
    return sigma * ratio ** _vertex(np.array([loss(sigma * ratio**k) for k in (-1, 0, 1)]))


def _vertex(losses: np.ndarray) -> float:
    """Where, from −1 to 1, the parabola through three values is lowest."""
    before, here, after = losses
    if (bend := before - 2 * here + after) <= 0:
        return -1.0 if before < after else 1.0
    return float(np.clip((before - after) / (2 * bend), -1, 1))


def column_total(points: Points) -> float:
    return float(points.amounts["column"].sum())


def _as_table(points: Points) -> np.ndarray:
    return np.array([points.x, points.y, points.weight, points.amounts["column"]])


def _joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.hstack([first, second])


def _row_loss(rows: Points, ratios: np.ndarray, mean: float, prior: float, sigma: float) -> float:
    lowest = ratios.min()
    if ratios.max() - lowest <= 1e-12 * abs(lowest):
        return 0.0
    weights = np.array([rows.weight, rows.weight * (ratios - lowest)])
    below, above = sums_of_others(rows, Kernel("gaussian", sigma), weights)
    predicted = lowest + (above + prior * (mean - lowest)) / (below + prior)
    return float(rows.weight @ np.square(ratios - predicted))


def _sums_by_cell(grid: GridSpec, mean: float, points: Points) -> np.ndarray:
    """Of 1, w, w·r and w·r², where r is a row's ratio less the mean."""
    row, column = grid.locate(points.x, points.y)
    cell, surplus = row * grid.nx + column, points.amounts["column"] - mean * points.weight
    terms = None, points.weight, surplus, surplus**2 / points.weight
    return np.array([np.bincount(cell, t, grid.nx * grid.ny) for t in terms]).reshape(
        4, *grid.shape
    )


def _cell_loss(
    grid: GridSpec,
    lattices: np.ndarray,
    held: tuple[np.ndarray, np.ndarray],
    sums: np.ndarray,
    prior: float,
    sigma: float,
) -> float:
    """The same loss, for rows that share the centre of their cell and its weight equally."""
    from scipy.linalg import toeplitz

    count, weight, surplus, squares = sums
    bell = np.exp(-0.5 * np.minimum(np.arange(max(grid.shape)) * grid.cell / sigma, 12) ** 2)
    along, across = (toeplitz(bell[:n]) for n in grid.shape)
    below, above = ((along @ lattice @ across)[held] for lattice in lattices)
    below += prior
    fitted = above / below
    errors = np.maximum(squares - surplus**2 / weight, 0) * (count > 1)
    errors += weight * np.square(surplus / weight - fitted)
    # Leaving a row out divides its error by one less its share of the kernel's weight.
    return float(errors @ np.square(below / np.maximum(below - weight / count, prior)))
