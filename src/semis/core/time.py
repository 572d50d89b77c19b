"""The one reader of time: a column of moments, and the durations and bounds that go with it."""

import datetime as dt
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from pandas.api import types

from semis.core import options
from semis.core.columns import is_name, read_numbers, read_series
from semis.core.errors import SemisError, preview, warn
from semis.core.frames import geometry_of
from semis.core.groups import Group, group_of, settle

T = TypeVar("T")
Duration: TypeAlias = float | str | dt.timedelta | np.timedelta64
Moment: TypeAlias = float | str | dt.date | np.datetime64 | pd.Period

# Dates are counted in microseconds, which reach back to the plagues; nanoseconds stop at 1677.
DAY = 86_400_000_000
_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal", "empty")
IN_MONTHS = re.compile(r"\d*[MQY][SE]?")
_IN_WEEKS = re.compile(r"\s*(\d+)\s*weeks?\s*")


@dataclass(frozen=True, eq=False)
class Times:
    """A moment for each row: a float, or the microseconds elapsed since 1970 if ``dated``."""

    values: np.ndarray
    complete: np.ndarray  # the rows with a time, a place, and a value in the other columns read
    dated: bool = False
    zone: dt.tzinfo | None = None
    own_freq: pd.DateOffset | None = None  # of a column of periods, which stand for their start
    group: Group | None = None
    whole: "Times | None" = None

    def settle(self, compute: Callable[..., T], *args: Any) -> T:
        """``compute(self, *args)``; in a groupby, on the times of the whole frame, once."""
        if self.group is None:
            return compute(self, *args)
        return self.group.once(compute, self.whole, *args)

    def stamps(self, values: np.ndarray) -> pd.DatetimeIndex:
        stamps = pd.DatetimeIndex(np.asarray(values, np.int64).view("datetime64[us]"))
        return stamps if self.zone is None else stamps.tz_localize("UTC").tz_convert(self.zone)

    def to_clock(self, values: np.ndarray) -> np.ndarray:
        """What the local clock reads, on which every day has 24 hours."""
        return values if self.zone is None else _counted(self.stamps(values).tz_localize(None))

    def from_clock(self, readings: np.ndarray) -> np.ndarray:
        """The first moment at which the local clock reads this, or has skipped it."""
        if self.zone is None:
            return readings
        stamps = pd.DatetimeIndex(np.asarray(readings, np.int64).view("datetime64[us]"))
        summer = np.ones(len(stamps), bool)
        return _counted(stamps.tz_localize(self.zone, summer, nonexistent="shift_forward"))

    def duration(self, name: str, value: Any, *, allow_zero: bool = False) -> Any:
        """A length of time, on the scale of ``values``."""
        if not self.dated:
            if not options.is_number(value) or isinstance(value, np.timedelta64):
                raise SemisError(
                    f"The times are numbers, so {name} must be a number in their unit, not "
                    f"{value!r}. For dates, convert the column with pandas.to_datetime(...)."
                )
            return options.positive(name, value, allow_zero=allow_zero)
        if isinstance(value, str) and re.fullmatch(r"\d*\s*m", value) and self._are_dates():
            raise SemisError(
                f"{name}={value!r} is in minutes, but the times are whole days. For months, give "
                'their length in days, such as "90D".'
            )
        length = _as_timedelta(name, value) // pd.Timedelta(microseconds=1)
        if length < 0 or (length == 0 and not allow_zero):
            raise SemisError(f"{name} must be a positive length of time, not {value!r}.")
        return length

    def _are_dates(self) -> bool:
        return not (self.to_clock(self.values[self.complete]) % DAY).any()

    def shown(self, duration: Any) -> Any:
        """A duration as the user would write it."""
        return pd.to_timedelta(np.asarray(duration, np.int64), "us") if self.dated else duration

    @property
    def unit(self) -> int:
        """What rates and intervals are given in: a day, or the unit of the numbers."""
        return DAY if self.dated else 1

    def bound(self, name: str, value: Any, *, last: bool) -> Any:
        """The first or the last moment of a date, a period or a number."""
        if not self.dated:
            if not (options.is_number(value) and np.isfinite(value)):
                raise SemisError(f"The times are numbers, so {name} must be one, not {value!r}.")
            return float(value)
        stamp = pd.NaT
        if isinstance(value, str | dt.date | np.datetime64 | pd.Period):
            with suppress(ValueError, OverflowError):
                stamp = _bound(value, last)
        if stamp is pd.NaT or (stamp.tz is not None and self.zone is None):
            raise SemisError(
                f'{name} must be a date such as "2024-03-31", with a zone only if the times have '
                f"one; found {value!r}."
            )
        counted = np.array([stamp.to_datetime64()], "datetime64[us]").view(np.int64)
        return (self.from_clock(counted) if stamp.tz is None else counted)[0]


def read_times(frame: pd.DataFrame, time: Any, *others: tuple[str, Any]) -> Times:
    """``others`` are the (argument, column) whose missing values also leave a row out."""
    whole = settle(frame, _read_whole, time, others)
    if (group := group_of(frame)) is None:
        return whole
    values, complete = whole.values[group.rows], whole.complete[group.rows]
    return replace(whole, values=values, complete=complete, group=group, whole=whole)


def _read_whole(frame: pd.DataFrame, time: Any, others: tuple[tuple[str, Any], ...]) -> Times:
    geometry = geometry_of(frame).array
    if time is None:
        raise SemisError("time must name the column of dates, not None.")
    series = read_series(frame, time, "time")
    complete = ~(geometry.isna() | geometry.is_empty | series.isna().to_numpy())
    for argument, column in others:
        if column is not None:
            complete &= read_series(frame, column, argument).notna().to_numpy()
    subject = f"time={time!r}" if is_name(time) else "time"
    if isinstance(series.dtype, pd.CategoricalDtype) or (
        isinstance(series.dtype, pd.ArrowDtype) and series.dtype.kind != "M"
    ):
        series = series.astype(object)
    kind = types.infer_dtype(series.dropna() if series.dtype == object else series)
    if kind in _NUMBERS:
        values = read_numbers(frame, time, "time")
        if str(series.dtype).lower() == "float32":  # the decimals as written: 0.1, not 0.100000001
            values = values.astype(np.float32).astype(str).astype(float)
        _warn_if_packed_dates(values[complete], subject)
        return Times(values, complete)
    stamps, own_freq = _as_stamps(series, kind, subject)
    return Times(_counted(stamps), complete, True, stamps.tz, own_freq)


def _as_stamps(series: pd.Series, kind: str, subject: str) -> tuple[pd.DatetimeIndex, Any]:
    if kind == "period":
        with suppress(TypeError, ValueError):
            periods = pd.PeriodIndex(series)
            return periods.to_timestamp(), periods.freq
    elif isinstance(series.dtype, pd.ArrowDtype):
        return pd.DatetimeIndex(
            series.array.__arrow_array__().to_pandas(date_as_object=False)
        ), None
    elif series.dtype.kind == "M":
        return pd.DatetimeIndex(series), None
    elif kind in ("datetime", "datetime64", "date"):
        # By name, since pytz has one object for summer and one for winter.
        zones = set(map(str, {getattr(value, "tzinfo", None) for value in series.dropna()}))
        if zones == {"None"}:  # pandas 2 would count in nanoseconds
            values = series.astype(object).where(series.notna(), None).to_numpy()
            return pd.DatetimeIndex(values.astype("datetime64[us]")), None
        if "None" in zones:
            raise SemisError(
                f"{subject} mixes times that have a zone with others that have none. Give them all "
                "their zone, with pandas.Timestamp.tz_localize."
            )
        return pd.DatetimeIndex(pd.to_datetime(series, utc=len(zones) > 1)), None
    present = series.dropna()
    texts = present[[isinstance(value, str) for value in present]]
    if len(texts):
        raise SemisError(
            f"{subject} holds text, such as {texts.iloc[0]!r}, which could be read in several "
            "ways. Convert it first with pandas.to_datetime(..., format=...), or dayfirst=True."
        )
    raise SemisError(
        f"{subject} must hold dates, periods of one frequency, or numbers; found "
        f"{preview(present, 2)}. Convert it with pandas.to_datetime, or durations with .dt.days."
    )


def _counted(stamps: pd.DatetimeIndex) -> np.ndarray:
    return (
        (stamps if stamps.tz is None else stamps.tz_convert(None))
        .as_unit("us")
        .to_numpy()
        .view(np.int64)
    )


def _warn_if_packed_dates(values: np.ndarray, subject: str) -> None:
    if not len(values) or (values % 1).any():
        return
    if 18e6 < values.min() < values.max() < 22e6:
        month, day = np.divmod(values % 10_000, 100)
        if ((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all():
            warn(
                "{subject} looks like dates written as numbers ({example}), between which a new "
                "month is a leap of 70 and a new year one of 8,870. Convert it with "
                'pandas.to_datetime(..., format="%Y%m%d").',
                subject=subject,
                example=str(int(values[0])),
            )
    elif 1800 < values.min() // 100 < values.max() // 100 < 2200:
        within_year = np.unique(values % 100)
        if len(within_year) > 3 and within_year[0] >= 1 and within_year[-1] <= 53:
            warn(
                "{subject} looks like years followed by a month or a week ({example}), between "
                "which a new year is a leap of {leap}. Convert it to dates with "
                "pandas.to_datetime(..., format=...).",
                subject=subject,
                example=str(int(values[0])),
                leap=89 if within_year[-1] <= 12 else 49,
            )


def _as_timedelta(name: str, value: Any) -> pd.Timedelta:
    if isinstance(value, pd.offsets.Day | pd.offsets.Week):
        return pd.Timedelta(days=value.n * (7 if isinstance(value, pd.offsets.Week) else 1))
    if isinstance(value, str) and (weeks := _IN_WEEKS.fullmatch(value)):
        return pd.Timedelta(weeks=int(weeks[1]))
    if isinstance(value, str) and value.isalpha():
        value = f"1{value}"
    # pandas would read a bare number as nanoseconds.
    has_unit = isinstance(value, str) and re.search(r"[A-Za-z:]", value)
    if isinstance(value, str) and IN_MONTHS.fullmatch(value):  # "3MS" would be milliseconds
        has_unit = False
    if has_unit or isinstance(value, dt.timedelta | np.timedelta64 | pd.offsets.Tick):
        with suppress(ValueError, OverflowError):
            if (length := pd.Timedelta(value)) is not pd.NaT:
                return length
    elif options.is_number(value):
        if value == 0:
            return pd.Timedelta(0)
        raise SemisError(
            f'The times are dates, so {name}={value!r} needs a unit: write "{float(value):g}D" for '
            "days, or give a pandas.Timedelta."
        )
    raise SemisError(
        f'{name} must be a length of time, such as "7D", "36h" or a pandas.Timedelta, not '
        f"{value!r}. Months and years vary in length: give them in days."
    )


def _bound(value: Any, last: bool) -> Any:
    """A month lasts until its last day, and a date until midnight."""
    if isinstance(value, str) and re.fullmatch(r"\d{4}(-\d\d)?", value):
        value = pd.Period(value)
    elif isinstance(value, str) and not re.match(r"\d{4}-\d\d-\d\d", value):
        return pd.NaT  # 03/04/2024 is March or April
    if isinstance(value, pd.Period):
        return value.end_time.floor("us") if last else value.start_time
    stamp = pd.Timestamp(value)
    if last and stamp is not pd.NaT and stamp == stamp.normalize():
        return stamp.as_unit("us").replace(hour=23, minute=59, second=59, microsecond=999_999)
    return stamp
