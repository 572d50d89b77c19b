"""Cuts time into consecutive periods, as ``freq`` asks or as suits the data."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pandas import offsets
from pandas.tseries.frequencies import to_offset

from semis.core import options
from semis.core.errors import InsufficientDataError, SemisError, warn
from semis.core.time import DAY, IN_MONTHS, Duration, Times

Frequency: TypeAlias = Duration | pd.DateOffset
Step: TypeAlias = Any  # a pandas offset that lands on the starts of periods, or a number

MAX_PERIODS = 10_000
_MOST_OWN_STEPS = 100_000  # finer times count as exact
_CALENDAR = ("ms", "s", "min", "h", "D", "W", "MS", "QS", "YS", "10YS", "100YS")
_FEWEST_OF_A_UNIT = 10  # exact times are cut by the day if they span this many, else by the hour...
_MONTHLY = (offsets.MonthBegin, offsets.QuarterBegin, offsets.YearBegin)
_MONTH = 365.25 / 12 * DAY
_STRAY_SHARE, _STRAY_STRETCH = 0.01, 10


@dataclass(frozen=True, eq=False)
class Periods:
    """Consecutive periods, empty ones included. Moments are on the scale of ``Times.values``."""

    edges: np.ndarray  # the start of each period, then the end of the last
    labels: pd.Index  # the starts, as dates or numbers
    freq: str | float  # as the argument would give it
    length: float  # of an average period
    first: float  # the earliest and the latest moment studied
    last: float

    def __len__(self) -> int:
        return len(self.labels)

    def holds(self, values: np.ndarray) -> np.ndarray:
        return (values >= self.first) & (values <= self.last)

    def locate(self, values: np.ndarray) -> np.ndarray:
        """The period of each moment."""
        if self.edges.dtype == float:
            values = values + _slack(self.length, self.first, self.last)
        return np.searchsorted(self.edges[1:-1], values, "right")

    def count_in(self, duration: float) -> int:
        """How many whole periods a duration holds. 28 days are a month."""
        uneven = self.edges.dtype != float and self.length > 0.99 * _MONTH
        return int((duration + 3 * DAY * uneven) / self.length + 1e-9)


def read_length(times: Times, name: str, value: Any) -> float:
    """A duration that is to be counted in periods, and so may be in months or years too."""
    if times.dated and isinstance(value, str) and IN_MONTHS.fullmatch(value):
        return _length(_read_step(times, value))
    return times.duration(name, value)


def cut_periods(
    times: Times,
    freq: Any,
    since: Any,
    until: Any,
    *,
    most: int,
    window: float | None = None,
) -> Periods:
    """The periods from ``since`` to ``until``, or else from the first row to the last.

    By default they are as fine as the data, or else just coarse enough that there are no more than
    ``most`` of them: in all, or in a ``window`` of time if only such stretches are looked at.
    """
    values = times.values[times.complete]
    first = -np.inf if since is None else times.bound("since", since, last=False)
    last = np.inf if until is None else times.bound("until", until, last=True)
    values = values[(values >= first) & (values <= last)]
    if not len(values):
        raise InsufficientDataError(
            "No row has both a place and a time to analyse. Check the missing values, the filters, "
            "since= and until=."
        )
    if since is None and until is None:
        _warn_of_strays(times, values)
    finest, exact = _resolution(times, values)
    first = values.min() if since is None else first
    last = values.max() if until is None else last
    if isinstance(finest, _MONTHLY):
        first, last = _without_cut_steps(times, finest, first, last)
        first, last = min(first, values.min()), max(last, values.max())
    if not exact:  # an `until` on an edge opens no period
        last = max(last - (1 if times.dated else 1e-6 * (last - first)), values.max())
    if freq is not None:
        step = _read_step(times, freq)
        if times.own_freq is not None and _length(step) < _length(finest):
            raise SemisError(
                f"freq={freq!r} is shorter than the periods of the data ({_name(finest)!r}), which "
                "cannot be split. Choose a longer freq, or leave it out."
            )
        return _periods_of(times, step, first, last, exact)
    for step in _ever_coarser(finest):
        count = (last - first) / _length(step) + 1
        if min(count, (window or np.inf) / _length(step)) <= most and count < MAX_PERIODS - 1:
            break
    return _periods_of(times, step, first, last, exact)


def _without_cut_steps(times: Times, step: Step, first: Any, last: Any) -> tuple[Any, Any]:
    """A month whose rows fall beyond a limit was not studied, and is no month without events."""
    values = times.values[times.complete]
    if (before := values[values < first]).size:
        start, end = _periods_of(times, step, first, first).edges
        first = end if before.max() >= start else first
    if (after := values[values > last]).size:
        start, end = _periods_of(times, step, last, last).edges
        last = start - 1 if after.min() < end else last
    return first, last


def read_delays(times: Times, name: str, values: Iterable[Any]) -> np.ndarray:
    """Durations between rows. If these go by whole months, they may be in months or years too."""
    is_monthly = bool(times.dated and times.complete.any() and times.settle(_go_by_months))
    return np.array([_read_delay(times, name, value, is_monthly) for value in values])


def _read_delay(times: Times, name: str, value: Any, is_monthly: bool) -> Any:
    if is_monthly and isinstance(value, str) and IN_MONTHS.fullmatch(value):
        return _span_of_months(round(read_length(times, name, value) / _MONTH))[1]
    length = times.duration(name, value, allow_zero=True)
    if is_monthly and (months := round(length / _MONTH)):
        shortest, longest = _span_of_months(months)
        if shortest <= length < longest:
            warn(
                "The times go by whole months, and a delay of {days:g} days holds only some of the "
                'pairs that are {months} month(s) apart. Write "{months}M" to hold them all.',
                days=length / DAY,
                months=months,
            )
    return length


def _go_by_months(times: Times) -> bool:
    return isinstance(_resolution(times, times.values[times.complete])[0], _MONTHLY)


def _span_of_months(count: int) -> tuple[int, int]:
    """The least and the greatest length of so many months in a row."""
    starts = np.arange("2000-01", "2004-01", dtype="datetime64[M]")
    days = ((starts + count).astype("datetime64[D]") - starts).astype(np.int64)
    return int(days.min()) * DAY, int(days.max()) * DAY


def own_steps(times: Times, values: np.ndarray, periods: Periods) -> Periods | None:
    """The days, months or other whole steps that the times stand for; None for exact moments."""
    step, exact = _resolution(times, values)
    if not exact or (periods.last - periods.first) / _length(step) >= _MOST_OWN_STEPS:
        return None
    if _length(step) >= periods.length:
        return periods
    return _periods_of(times, step, periods.first, periods.last, limit=_MOST_OWN_STEPS)


def _resolution(times: Times, values: np.ndarray) -> tuple[Step, bool]:
    """The finest step worth taking, and whether the times are whole steps, as dates are days."""
    if times.own_freq is not None:
        return _from_starts(times.own_freq), True
    distinct = np.unique(values)
    if not times.dated:
        return _numeric_resolution(distinct)
    days, hours = np.divmod(times.to_clock(distinct), DAY)
    if (hours == hours[0]).all():
        return _calendar_resolution(days), True
    span, gap = distinct[-1] - distinct[0], int(np.gcd.reduce(np.diff(distinct)))
    units = [to_offset(name) for name in _CALENDAR[:5]]
    unit = next((u for u in units[::-1] if span >= _FEWEST_OF_A_UNIT * _length(u)), units[0])
    if _length(unit) <= gap < DAY:
        return to_offset(pd.Timedelta(microseconds=gap)), True
    return unit, False


def _periods_of(
    times: Times, step: Step, first: Any, last: Any, exact: bool = True, limit: int = MAX_PERIODS
) -> Periods:
    length = _length(step)
    if (count := (last - first) / length) >= limit:
        raise SemisError(
            f"freq={_name(step)!r} cuts the times into {count:,.0f} periods, past the limit of "
            f"{limit:,}. Choose a longer freq, or a shorter study with since= and until=."
        )
    spare = np.arange(int(count * 1.02) + 5)
    if not times.dated:
        origin = first if exact else math.floor(first / step) * step
        edges, slack = origin + spare * float(step), _slack(step, first, last)
    else:
        midnight = times.to_clock(np.array([first])) // DAY * DAY
        if _is_fixed(step):  # an hour is an hour, also on the night when the clocks change
            origin = times.from_clock(midnight)[0]
            edges = origin + ((first - origin) // int(length) + spare) * int(length)
        else:
            start = step.rollback(pd.Timestamp(midnight.view("datetime64[us]")[0]))
            starts = pd.date_range(start, periods=len(spare), freq=step, unit="us")
            edges = times.from_clock(starts.values.view(np.int64))
        slack = 0
        if edges[-1] <= last:
            raise SemisError(
                f"freq={_name(step)!r} makes periods of too uneven a length. Choose a regular one, "
                'such as "h", "D" or "W".'
            )
    edges = edges[: np.searchsorted(edges, last + slack, "right") + 1]
    if times.dated:
        labels = times.stamps(edges[:-1])
    else:
        whole = not (edges % 1).any() and np.abs(edges).max() < 2**62
        labels = pd.Index(edges[:-1].astype(np.int64) if whole else edges[:-1])
    return Periods(edges, labels, _name(step), length, first, last)


def _slack(step: float, first: float, last: float) -> float:
    """0.3 is in the period that starts at 3 × 0.1, which is a little more."""
    return 1e-9 * step + 8 * float(np.spacing(float(max(abs(first), abs(last)))))


def _read_step(times: Times, freq: Any) -> Step:
    if not times.dated or (options.is_number(freq) and not isinstance(freq, np.timedelta64)):
        return times.duration("freq", freq)  # which refuses a number for dates
    if isinstance(freq, str):  # pandas calls a month "M" in periods, and "ME" elsewhere
        freq = re.sub(r"^(\d*[MQY])(-\w+)?$", r"\1E\2", freq)
    try:
        offset = to_offset(pd.Timedelta(freq) if isinstance(freq, np.timedelta64) else freq)
    except (TypeError, ValueError):
        offset = None
    if offset is None or not _length(step := _from_starts(offset)) >= 1:
        raise SemisError(
            f'freq must be a pandas frequency, such as "D", "7D", "W" or "MS", not {freq!r}.'
        )
    return step


def _from_starts(offset: Any) -> Step:
    """pandas names weeks, and often months, by their last day."""
    if isinstance(offset, offsets.Tick) and offset.nanos % (1000 * DAY) == 0:
        return offsets.Day(offset.nanos // (1000 * DAY))
    if isinstance(offset, offsets.Week) and offset.weekday is not None:
        return offsets.Week(offset.n, weekday=(offset.weekday + 1) % 7)
    if isinstance(offset, offsets.MonthEnd):
        return offsets.MonthBegin(offset.n)
    if isinstance(offset, offsets.QuarterEnd):
        return offsets.QuarterBegin(offset.n, startingMonth=offset.startingMonth % 3 + 1)
    if isinstance(offset, offsets.YearEnd):
        return offsets.YearBegin(offset.n, month=offset.month % 12 + 1)
    return offset


def _name(step: Step) -> str | float:
    if options.is_number(step):
        return int(step) if step % 1 == 0 else float(step)
    if isinstance(step, offsets.Week) and step.weekday is not None:
        step = offsets.Week(step.n, weekday=(step.weekday - 1) % 7)
    return re.sub(r"-(SUN|JAN)$", "", step.freqstr)


def _is_fixed(step: Step) -> bool:
    return isinstance(step, offsets.Tick) and not isinstance(step, offsets.Day)


def _length(step: Step) -> float:
    if options.is_number(step):
        return float(step)
    if _is_fixed(step):
        return step.nanos / 1000
    if isinstance(step, _MONTHLY):
        return step.n * _MONTH * (1, 3, 12)[_MONTHLY.index(type(step))]
    start = step.rollback(pd.Timestamp("2001-01-01").as_unit("s"))
    return (start + 10 * step - start).total_seconds() * 1e5


def _ever_coarser(step: Step) -> Iterator[Step]:
    yield step
    if options.is_number(step):
        yield from (step * factor * 10.0**power for power in range(20) for factor in (2, 5, 10))
    else:
        coarser = (_from_starts(to_offset(name)) for name in _CALENDAR)
        yield from (offset for offset in coarser if _length(offset) > _length(step))


def _calendar_resolution(days: np.ndarray) -> Step:
    dates = pd.DatetimeIndex(days.view("datetime64[D]"))
    starts = (dates.day == 1).all() or dates.is_month_end.all()
    if (len(days) > 1 and starts) or (len(days) > 3 and (dates.day == dates.day[0]).all()):
        months = int(np.gcd.reduce(np.diff(dates.year * 12 + dates.month)))
        return to_offset("YS" if months % 12 == 0 else "QS" if months % 3 == 0 else "MS")
    gap = int(np.gcd.reduce(np.diff(days)))
    return offsets.Day(7 if len(days) > 2 and gap % 7 == 0 else 1)


def _numeric_resolution(distinct: np.ndarray) -> tuple[float, bool]:
    if len(distinct) < 2:
        return 1.0, True
    gaps, span = np.diff(distinct), distinct[-1] - distinct[0]
    if not (gaps % 1).any() and span < 2**53:
        return float(np.gcd.reduce(gaps.astype(np.int64))) if len(gaps) > 2 else 1.0, True
    steps = (distinct - distinct[0]) / gaps.min()
    if len(gaps) > 2 and steps[-1] < 1e6 and np.abs(steps - steps.round()).max() < 1e-6:
        return float(f"{span / steps[-1].round():.12g}"), True
    return 10.0 ** math.floor(math.log10(span / _FEWEST_OF_A_UNIT / 2)), False


def _warn_of_strays(times: Times, values: np.ndarray) -> None:
    """1 January 1900 often stands for an unknown date."""
    low, high = np.quantile(values, [_STRAY_SHARE, 1 - _STRAY_SHARE], method="nearest")
    if high > low and (stretch := np.ptp(values) / (high - low)) > _STRAY_STRETCH:
        strays = values[(values < 2 * low - high) | (values > 2 * high - low)]
        warn(
            "{rows} row(s) with a time far from all the others, such as {example}, make the study "
            "{stretch:.0f} times longer. Correct them, or set its limits with since= and until=.",
            rows=len(strays),
            example=str(times.stamps(strays[:1])[0].date()) if times.dated else strays[0],
            stretch=stretch,
        )
