import datetime as dt

import numpy as np
import pandas as pd
import pytest

import semis
from semis.core.periods import cut_periods
from semis.core.time import DAY, read_times
from tests.support import points

DAYS = np.random.default_rng(0).integers(0, 60, 120)
DATES = pd.Series(pd.Timestamp("2024-10-01") + pd.to_timedelta(DAYS, "D"))  # summer time ends
PLACES = points(np.random.default_rng(1).random((120, 2)))
PARIS = DATES.dt.tz_localize("Europe/Paris")
FORMS = {
    "seconds": DATES.dt.as_unit("s"),
    "nanoseconds": DATES.dt.as_unit("ns"),
    "zone": PARIS,
    "noon in a zone": (DATES + pd.Timedelta("12h")).dt.tz_localize("America/New_York"),
    "dates": DATES.dt.date,
    "objects": PARIS.astype(object),
    "periods": DATES.dt.to_period("D"),
    "categories": DATES.astype("category"),
    "arrow dates": DATES.dt.date.astype("date32[pyarrow]"),
    "arrow in a zone": PARIS.astype("timestamp[us, tz=Europe/Paris][pyarrow]"),
    "the plague": pd.Series([dt.date(1665, 6, 1) + dt.timedelta(int(day)) for day in DAYS]),
}


def periods_of(values, freq=None, since=None, until=None, most=400):
    frame = points(np.zeros((len(values), 2)))
    times = read_times(frame, pd.Series(values))
    return cut_periods(times, freq, since, until, most=most), times.values


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_date_gives_the_results_of_day_numbers(form):
    dates = FORMS[form].copy()
    dates[5] = None
    call = {"simulations": 0, "n_clusters": 3, "max_places": 9}
    kept, days = PLACES.drop(5), np.delete(DAYS, 5)
    with pytest.warns(semis.SemisWarning, match="Left out 1 row"):
        test = PLACES.semis.knox(dates, distance=0.5, delay="7D", permutations=0)
        found = PLACES.semis.space_time_scan(dates, max_duration="9D", **call)
    assert test.observed == kept.semis.knox(days, distance=0.5, delay=7, permutations=0).observed
    assert (
        found.llr.tolist() == kept.semis.space_time_scan(days, max_duration=9, **call).llr.tolist()
    )


def test_exact_moments_are_apart_by_the_time_elapsed():
    moments = ["2024-03-31 01:30", "2024-03-31 03:30", "2024-04-02 00:00"]
    local = pd.to_datetime(moments).tz_localize("Europe/Paris")
    mixed = [moment.to_pydatetime().astimezone(dt.timezone(moment.utcoffset())) for moment in local]
    for times in (local, pd.Series(mixed, dtype=object)):
        assert points([0, 0, 9], [0, 1, 0]).semis.knox(times, distance=2, delay="1h").observed == 1


@pytest.mark.parametrize(
    "week",
    ["7D", "1W", "W", "1 week", "168h", dt.timedelta(7), np.timedelta64(7, "D"), pd.offsets.Day(7)],
)
def test_a_duration_has_many_forms(week):
    assert read_times(PLACES, DATES).duration("delay", week) == 7 * DAY


@pytest.mark.parametrize("freq", ["D", "W", "W-WED", "M", "Q", "Q-NOV", "Y", "Y-JUN"])
def test_periods_are_those_of_pandas(freq):
    moments = pd.date_range("2023-02-10 13:00", periods=2000, freq="431min", tz="Europe/Paris")
    periods, values = periods_of(moments, freq)
    expected = moments.tz_localize(None).to_period(freq).start_time
    assert (periods.labels[periods.locate(values)].tz_localize(None) == expected).all()
    assert periods.labels.equals(periods_of(moments, periods.freq)[0].labels)


def test_hours_stay_hours_and_days_days_when_the_clocks_change():
    moments = pd.date_range("2024-10-26", "2024-10-28", freq="30min", tz="Europe/Paris")
    assert (np.diff(periods_of(moments, "h")[0].edges) == DAY / 24).all()
    assert (np.diff(periods_of(moments, "24h")[0].edges) * 24 / DAY).tolist() == [24, 25, 24]
    no_midnight = pd.date_range("2018-11-03 12:00", periods=3, freq="24h", tz="America/Sao_Paulo")
    assert periods_of(no_midnight, "D")[0].labels.hour.tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("values", "freq", "count"),
    [
        (pd.date_range("2024-01-03", periods=50, freq="B"), "D", 70),
        (pd.date_range("2024-01-03", periods=50, freq="7D"), "7D", 50),
        (pd.date_range("2024-01-01", periods=30, freq="ME"), "MS", 30),
        (pd.date_range("2020-01-01", periods=30, freq="MS") + pd.Timedelta("14D"), "MS", 30),
        (pd.date_range("2000-01-01", periods=9, freq="YS"), "YS", 9),
        (pd.period_range("2020-01", periods=9, freq="Q"), "QS", 9),
        (pd.period_range("2020-01-01", periods=9, freq="W"), "W", 9),
        (pd.date_range("2024-01-01", periods=500, freq="101min"), "D", 35),
        (pd.date_range("2024-01-01", periods=100, freq="11min"), "h", 19),
        (pd.date_range("2024-01-01", periods=20, freq="6h"), "6h", 20),
        (pd.date_range("2020-01-06", periods=1400), "W", 200),
        ([1961, 1962, 1965, 1975], 1, 15),
        ([1960, 1970, 1990, 2000], 10, 5),
        ([0, 0.1, 0.3, 0.7], 0.1, 8),
        (np.random.default_rng(0).uniform(0, 100, 999), 1, 100),
        (np.arange(3000), 10, 300),
    ],
)
def test_the_default_freq_suits_the_data(values, freq, count):
    periods, _ = periods_of(values)
    assert (periods.freq, len(periods)) == (freq, count)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_decimal_times_fall_in_their_own_period(dtype):
    periods, values = periods_of((np.arange(30) / 10 + 2000).astype(dtype), 0.1)
    assert periods.locate(values).tolist() == list(range(30))


def test_until_takes_in_its_whole_day_or_month():
    moments = pd.date_range("2024-01-01", periods=900, freq="2h", tz="Europe/Paris")
    for until, rows in (("2024-01-02", 24), ("2024-01", 372), ("2024-01-02 03:00", 14)):
        periods, values = periods_of(moments, "D", until=until)
        assert periods.holds(values).sum() == rows


def test_a_month_counts_as_a_period_whatever_its_length():
    periods, _ = periods_of(DATES, "MS")
    assert [periods.count_in(days * DAY) for days in (27, 28, 31, 90, 365)] == [0, 1, 1, 3, 12]


def test_stand_ins_for_dates_are_warned_of():
    with pytest.warns(semis.SemisWarning, match="1 row.*1900-01-01.*since="):
        periods_of(DATES.mask(DATES.index == 3, pd.Timestamp("1900-01-01")))
    with pytest.warns(semis.SemisWarning, match="%Y%m%d"):
        read_times(PLACES, DATES.dt.strftime("%Y%m%d").astype(int))


@pytest.mark.parametrize(
    ("time", "options", "message"),
    [
        (DATES.astype(str), {}, "holds text.*to_datetime"),
        (DATES.astype(object).mask(DAYS[0] == DAYS, "unknown"), {}, "'unknown'"),
        (PARIS.astype(object).mask(DAYS < 9, DATES.astype(object)), {}, "mixes"),
        (DATES - DATES[0], {}, "dt.days"),
        (DAYS > 9, {}, "must hold dates"),
        (DATES, {"max_duration": 7}, '"7D"'),
        (DATES, {"max_duration": "7"}, "length of time"),
        (DATES, {"max_duration": "-7D"}, "positive"),
        (DATES, {"freq": 7}, '"7D"'),
        (DATES, {"freq": "fortnight"}, "pandas frequency"),
        (DATES, {"freq": "0D"}, "pandas frequency"),
        (DATES, {"freq": "s"}, "periods, past the limit"),
        (DATES, {"until": "03/11/2024"}, "must be a date"),
        (DATES, {"until": 3}, "must be a date"),
        (DATES.dt.to_period("W"), {"freq": "D"}, "cannot be split"),
        (DAYS, {"freq": "D"}, "must be a number"),
        (DAYS, {"since": "2024-01-01"}, "times are numbers"),
    ],
)
def test_what_could_be_misread_is_refused(time, options, message):
    with pytest.raises(semis.SemisError, match=message):
        PLACES.semis.space_time_scan(time, **options)


def test_an_until_on_the_hour_opens_no_empty_period():
    moments = DATES + pd.to_timedelta(np.arange(120) * 617, "s")
    limits = {"since": "2024-11-01", "until": "2024-11-20 12:00"}
    periods, _ = periods_of(moments, "12h", **limits)
    assert periods.labels[-1] == pd.Timestamp("2024-11-20")


def test_an_event_at_the_very_end_leaves_the_cube_finite():
    moments = pd.Timestamp("2024-10-01 12:00") - pd.to_timedelta(np.arange(120) * 71, "s")
    cube = PLACES.semis.space_time_kde(moments, 0.2, freq="h", until=moments[0], cell_size=0.1)
    assert float((cube * cube["duration"]).sum()) * 0.1**2 == pytest.approx(120, rel=0.01)
    assert np.isfinite(cube).all()


def test_business_hours_do_not_lump_the_last_weeks_in_one_period():
    with pytest.raises(semis.SemisError, match="too uneven"):
        periods_of(DATES, "bh")


def test_a_small_m_is_minutes_only_for_times_of_day():
    with pytest.raises(semis.SemisError, match="in minutes"):
        PLACES.semis.space_time_kde(PARIS, tau="3m")
    exact = read_times(PLACES, DATES + pd.to_timedelta(DAYS, "min"))
    assert exact.duration("delay", "3m") == 180_000_000


@pytest.mark.parametrize(("in_a_year", "leap"), [(12, 89), (52, 49)])
def test_years_followed_by_a_month_or_a_week_warn(in_a_year, leap):
    years, within = np.divmod(DAYS, in_a_year)
    with pytest.warns(semis.SemisWarning, match=f"leap of {leap}"):
        read_times(PLACES, 202_301 + 100 * years + within)
    read_times(PLACES, 202_370 + DAYS)  # a plain count


@pytest.mark.parametrize(
    ("method", "limits"), [("knox", {"distance": 0.2, "delay": "3D"}), ("space_time_scan", {})]
)
def test_strata_that_leave_nothing_to_shuffle_are_refused(method, limits):
    with pytest.raises(semis.SemisError, match="shuffling changes nothing"):
        getattr(semis, method)(PLACES, DATES, strata=DATES, **limits)


def test_monthly_data_may_span_more_months_than_there_can_be_periods():
    months = np.arange("1100-01", "2000-01", dtype="datetime64[M]").astype("datetime64[s]")
    assert len(periods_of(months, "YS")[0]) == 900
