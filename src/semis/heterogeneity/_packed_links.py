"""Lays out the links of a large graph for a sum that is taken hundreds of times."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from semis.core.links import Links

_SHORTEST_RUN = 16
_LEAST_OF_A_WEIGHT = 64  # on average
_SAMPLE = 20_000


@dataclass(frozen=True, eq=False)
class PackedLinks:
    """Parts that each know their sum: the runs of a grid, stars of one weight, or plain links."""

    parts: tuple["_Runs | _Stars | Links", ...]

    @classmethod
    def of(cls, links: Links, n: int) -> "PackedLinks":
        parts: list[_Runs | _Stars | Links] = []
        if _run_lengths(Links(*(part[:_SAMPLE] for part in links)), n)[1].max() >= _SHORTEST_RUN:
            start, lengths = _run_lengths(links, n)
            long = lengths >= _SHORTEST_RUN
            heads, links = links.select(long), links.select(~long[start])
            runs = np.column_stack([heads.first, heads.second, lengths[long]]).astype(np.uint64)
            parts.append(_Runs(runs, heads.weight))
        if len(links.weight):
            kind, weight = pd.factorize(links.weight)
            packs = len(weight) <= min(len(kind) // _LEAST_OF_A_WEIGHT, 2**16)
            parts.append(_Stars.of(links, kind, weight) if packs else links)
        return cls(tuple(parts))

    def cross_sum(self, z: np.ndarray, product: bool) -> float:
        return sum(part.cross_sum(z, product) for part in self.parts)


def _run_lengths(links: Links, n: int) -> tuple[np.ndarray, np.ndarray]:
    from semis.kernels.packed_links import find_runs

    start = find_runs(*links, n)
    return start, np.bincount(start, minlength=len(start))


class _Runs(NamedTuple):
    runs: np.ndarray
    weight: np.ndarray

    def cross_sum(self, z: np.ndarray, product: bool) -> float:
        from semis.kernels.packed_links import run_sum

        return run_sum(z, *self, product)


class _Stars(NamedTuple):
    stars: np.ndarray
    ends: np.ndarray
    weight: np.ndarray

    @classmethod
    def of(cls, links: Links, kind: np.ndarray, weight: np.ndarray) -> "_Stars":
        from semis.kernels.packed_links import WIDEST, find_stars

        order = np.argsort(kind.astype(np.uint16), kind="stable")  # 16 bits sort in one pass
        # Room for the worst case; the part that stays unused takes no memory.
        stars = np.empty((WIDEST, 2 * len(kind)), np.uint32)
        ends = np.zeros((len(weight) + 1, WIDEST), np.int64)
        stops = np.bincount(kind).cumsum()
        find_stars(links.first[order], links.second[order], stops, stars, ends)
        return cls(stars[:, : ends.max()].copy(), ends, weight)

    def cross_sum(self, z: np.ndarray, product: bool) -> float:
        from semis.kernels.packed_links import star_sum

        return star_sum(z, *self, product)
