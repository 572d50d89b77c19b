"""The circles that grow around every place, which the scans in space and in time share."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from semis.core import options
from semis.core.errors import InsufficientDataError, warn
from semis.core.grid import rounding_error
from semis.core.montecarlo import TIE_TOLERANCE
from semis.core.parallel import blocks, run_tasks
from semis.core.points import Points
from semis.core.search import PointTree

_PAIRS_AT_ONCE = 131_072
# Up to this many, the sorted neighbours are kept; past it, each batch of simulations sorts again.
_KEPT_PAIRS = 20_000_000
# For circles that hold less than this share of the places, a tree beats sorting them all.
_TREE_UP_TO = 0.1
_FEW_JOINED = 0.02  # of the places


class Cluster(NamedTuple):
    centre: int
    members: np.ndarray
    radius: float
    next_distance: float  # to the nearest place outside
    llr: float
    periods: slice  # of a cylinder


class Ranking(NamedTuple):
    """For a few centres: the places from nearest to farthest, and the circles they allow."""

    order: np.ndarray
    closes: np.ndarray  # whether a circle ends at this rank
    sizes: np.ndarray  # how many ranks count


class Limits(NamedTuple):
    """How large a circle may grow."""

    share: float
    radius: float = math.inf
    places: float = math.inf

    @classmethod
    def read(cls, max_share: Any, max_radius: Any, max_places: Any) -> "Limits":
        return cls(
            options.share("max_share", max_share),
            math.inf if max_radius is None else options.positive("max_radius", max_radius),
            math.inf if max_places is None else options.whole_number("max_places", max_places),
        )


class DistinctPlaces(NamedTuple):
    """Coincident rows merged, and sorted, so that simulations ignore the order of the rows."""

    xy: np.ndarray
    first_row: np.ndarray  # of each place, in the frame
    of_point: np.ndarray

    @classmethod
    def of(cls, points: Points) -> "DistinctPlaces":
        places, first, of_point = np.unique(
            points.x + 1j * points.y, return_index=True, return_inverse=True
        )
        return cls(np.column_stack([places.real, places.imag]), points.rows[first], of_point)


@dataclass(frozen=True, eq=False)
class Circles:
    """Distinct places, whose neighbours are sorted a few centres at a time."""

    xy: np.ndarray
    population: np.ndarray
    limits: Limits
    effort: int = 1  # how many times more work a circle is than in space alone

    def __getstate__(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self)}

    def require_one(self, people: str = "population") -> None:
        """Refuse places among which no circle can be drawn."""
        inhabited = self.population[self.population > 0]
        if len(inhabited) < 2:
            raise InsufficientDataError(
                f"The scan needs at least 2 distinct places with some {people}, and found "
                f"{len(inhabited)}. Check the coordinates and {people}=."
            )
        if inhabited.min() > self._most_people:
            raise InsufficientDataError(
                f"No circle fits: the smallest place holds {inhabited.min() / inhabited.sum():.3g} "
                f"of the {people}, which is more than max_share. Raise max_share."
            )
        if math.isfinite(self.limits.radius):
            self._warn_if_radius_is_short()

    def _warn_if_radius_is_short(self) -> None:
        gaps = PointTree(*self.xy.T.copy()).neighbour_distances(1)
        if np.mean(gaps <= self.limits.radius) < _FEW_JOINED:
            warn(
                "Hardly any circle of max_radius={radius:g} holds two places, which are usually "
                "{gap:.4g} apart, so each is tested alone. The radius is in CRS units, or in "
                "metres for longitudes and latitudes.",
                radius=self.limits.radius,
                gap=float(np.median(gaps)),
            )

    def maxima(self, raise_maxima: Callable[[Ranking, np.ndarray], None], lanes: int) -> np.ndarray:
        """The highest ratio in each of several simulations, raised block by block of centres."""
        maxima = np.zeros(lanes)

        def sweep(centres: np.ndarray) -> np.ndarray:
            found = maxima.copy()
            raise_maxima(self._ranking(centres), found)
            # Only a head start for later blocks: a lost update changes no result.
            np.maximum(maxima, found, out=maxima)
            return found

        # In the tree's order, successive centres share their neighbours, which stay in the cache.
        return np.max(run_tasks(sweep, self._in_blocks(self._tree.indices)), axis=0)

    def clusters(self, write_best: Callable[[Ranking, np.ndarray], None]) -> Iterator[Cluster]:
        """Each time, the most likely circle that shares no place with an earlier one.

        ``write_best`` fills a row for each centre: the ratio, the last rank and, for cylinders,
        the first period and the one after the last.
        """
        from scipy.spatial import KDTree

        def best_around(centres: np.ndarray) -> np.ndarray:
            order, closes, sizes = self._ranking(centres)
            if taken.any():
                met = taken[order]
                sizes = np.where(met.any(axis=1), np.minimum(sizes, met.argmax(axis=1)), sizes)
            best = np.zeros((len(centres), 4))
            write_best(Ranking(order, closes, sizes), best)
            farthest = order[np.arange(len(centres)), best[:, 1].astype(int)]
            best[:, 1] = np.linalg.norm(self.xy[farthest] - self.xy[centres], axis=1)
            return best

        _ = self._kept  # before the threads start, which would each sort everything
        n = len(self.xy)
        taken, stale, found = np.zeros(n, bool), np.ones(n, bool), np.full((n, 4), np.inf)
        llr, radius = found[:, 0], found[:, 1]
        while True:
            # A stale ratio is a ceiling, so those below the best fresh one can wait.
            fresh_best = llr[~stale].max(initial=0.0)
            due = np.flatnonzero(stale & (llr >= fresh_best * (1 - TIE_TOLERANCE)))
            if due.size:
                found[due] = np.vstack(run_tasks(best_around, self._in_blocks(due)))
                stale[due] = False
            if not (best := llr.max()) > 0:
                return
            tied = np.flatnonzero(llr >= best * (1 - TIE_TOLERANCE))
            centre = tied[np.argmax(radius[tied] <= radius[tied].min() + self._tolerance)]
            distances = np.linalg.norm(self.xy - self.xy[centre], axis=1)
            within = distances <= radius[centre] + self._tolerance / 2
            members, periods = np.flatnonzero(within), slice(*map(int, found[centre, 2:]))
            outside = distances[~within].min()
            yield Cluster(centre, members, radius[centre], outside, llr[centre], periods)
            taken[members], llr[members] = True, 0.0
            hopeful = np.flatnonzero(llr > 0)
            gaps = KDTree(self.xy[members]).query(self.xy[hopeful])[0]
            stale[hopeful] |= gaps <= radius[hopeful] + 2 * self._tolerance
            stale[members] = False

    @cached_property
    def largest(self) -> int:
        """No circle holds more places than this."""
        most = np.searchsorted(np.cumsum(np.sort(self.population)), self._most_people, "right")
        if np.isfinite(self.limits.radius):
            reach = self.limits.radius + 2 * self._tolerance
            most = min(most, self._tree.query_ball_point(self.xy, reach, return_length=True).max())
        return int(np.clip(min(float(most), self.limits.places), 1, len(self.xy) - 1))

    @cached_property
    def _most_people(self) -> float:
        return self.limits.share * self.population.sum() * (1 + 1e-12)

    @cached_property
    def _tolerance(self) -> float:
        return rounding_error((*self.xy.min(axis=0), *self.xy.max(axis=0)))

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.xy)

    @cached_property
    def _kept(self) -> Ranking | None:
        if len(self.xy) * self.largest > _KEPT_PAIRS:
            return None
        kept = self._blank(len(self.xy))

        def keep(centres: np.ndarray) -> None:
            for whole, part in zip(kept, self._sort(centres), strict=True):
                whole[centres] = part

        run_tasks(keep, self._in_blocks(np.arange(len(self.xy))))
        return kept

    @property
    def _sorted_at_once(self) -> int:
        return self.largest + 1 if self.largest < _TREE_UP_TO * len(self.xy) else len(self.xy)

    def _in_blocks(self, centres: np.ndarray) -> list[np.ndarray]:
        size = max(_PAIRS_AT_ONCE // max(self._sorted_at_once, self.largest * self.effort), 1)
        return [centres[part] for part in blocks(len(centres), size)]

    def _blank(self, centres: int) -> Ranking:
        shape, index = (centres, self.largest), np.uint16 if len(self.xy) <= 65_536 else np.uint32
        return Ranking(np.empty(shape, index), np.zeros(shape, bool), np.empty(centres, np.intp))

    def _ranking(self, centres: np.ndarray) -> Ranking:
        if self._kept is None:
            return self._sort(centres)
        return Ranking(*(whole[centres] for whole in self._kept))

    def _sort(self, centres: np.ndarray) -> Ranking:
        from scipy.spatial.distance import cdist

        from semis.kernels.circles import find_circles

        if self._sorted_at_once < len(self.xy):
            distances, order = self._tree.query(self.xy[centres], self._sorted_at_once)
        else:
            distances = cdist(self.xy[centres], self.xy)
            order = np.argsort(distances)[:, : self.largest + 1]
            distances = distances.take(order + np.arange(0, distances.size, len(self.xy))[:, None])
        ranking = self._blank(len(centres))
        ranking.order[:] = order[:, :-1]
        limits = self._most_people, self.limits.radius, self._tolerance
        find_circles(distances, ranking.order, self.population, *limits, *ranking[1:])
        return ranking
