"""The strata, such as the days of the week, within which times are shuffled."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from semis.core.columns import names_in, read_series
from semis.core.errors import InsufficientDataError, SemisError, preview


def strata_columns(frame: pd.DataFrame, strata: Any) -> tuple[tuple[str, Any], ...]:
    """The (argument, column) of one column of strata, or of a list of names."""
    if strata is None:
        return ()
    return tuple(("strata", column) for column in names_in(frame, strata) or [strata])


def read_strata(frame: pd.DataFrame, strata: Any, rows: np.ndarray, most: int) -> np.ndarray:
    """A code from 0 for each of ``rows``, in the order of the values."""
    codes = np.zeros(len(rows), np.int64)
    for argument, column in strata_columns(frame, strata):
        series = read_series(frame, column, argument).iloc[rows]
        try:
            values, kinds = pd.factorize(series, sort=True)
        except TypeError:
            raise SemisError(
                f"strata must hold one label for each row, such as a day of the week; found "
                f"{preview(series, 2)}. Convert it with .astype(str)."
            ) from None
        codes = pd.factorize(codes * len(kinds) + values, sort=True)[0]
    if (count := codes.max(initial=0) + 1) > most:
        raise SemisError(
            f"strata has {count:,} different values, past the limit of {most:,}. Give classes, "
            "such as the day of the week: strata=frame[time].dt.day_of_week."
        )
    return codes


def require_times_to_shuffle(codes: np.ndarray, times: np.ndarray) -> None:
    """Refuse strata in each of which all the times are the same: no shuffle could differ."""
    one_of_each = np.empty(codes.max() + 1, times.dtype)
    one_of_each[codes] = times
    if codes.any() and (one_of_each[codes] == times).all():
        raise InsufficientDataError(
            "The rows of each stratum share one time or period, so shuffling changes nothing and "
            "there is nothing to test. Leave strata out, since shuffling allows for seasons "
            "already, or give wider classes, such as the day of the week."
        )


@dataclass(frozen=True, eq=False)
class Strata:
    """The stratum of each event."""

    codes: np.ndarray

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.codes)

    @cached_property
    def _order(self) -> np.ndarray | None:
        """What sorts the events by stratum, unless they are sorted already."""
        is_sorted = (self.codes[1:] >= self.codes[:-1]).all()
        return None if is_sorted else np.argsort(self.codes, kind="stable")

    def shuffled(self, values: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """A copy in which each value has stayed in its stratum."""
        from semis.kernels.shuffle import shuffle

        mixed = values.copy() if self._order is None else values[self._order]
        start = 0
        for size in self.sizes.tolist():
            shuffle(mixed[start : start + size], np.uint64(generator.bit_generator.random_raw()))
            start += size
        if self._order is not None:
            mixed[self._order] = mixed.copy()
        return mixed
