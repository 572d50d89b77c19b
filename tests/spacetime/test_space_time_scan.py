import pickle
from concurrent.futures import ThreadPoolExecutor

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import semis
from semis.clusters._circles import Circles, Limits
from semis.kernels.cylinders import excess_bound
from semis.spacetime._cylinders import Cylinders, Permutation, Poisson, Rows
from tests.spacetime import naive
from tests.support import points

NEW_YEAR = pd.Timestamp("2024-01-01")


def table(places=25, periods=20, rate=0.3, seed=0, lattice=False):
    """A row for each place in each period, with an empty period and a season."""
    rng = np.random.default_rng(seed)
    xy = np.c_[np.divmod(np.arange(places), 5)] * 0.2 if lattice else rng.random((places, 2))
    place, day = np.divmod(np.arange(places * periods), periods)
    pop = rng.integers(1, 9, places)[place] * rng.integers(1, 3, len(day))
    cases = rng.poisson(pop / pop.mean() * rate * (1 + 0.3 * np.sin(day / 3)) * (day != 7))
    return points(xy[place], place=place, day=day, pop=pop, cases=cases, kind=day % 3)


def expected_cases(frame, poisson, strata):
    kind = frame["kind"] * bool(strata)
    total = frame["cases"].groupby(kind).transform("sum")
    if poisson:
        return frame["pop"] / frame["pop"].groupby(kind).transform("sum") * total
    of_place, of_day = (frame["cases"].groupby([kind, frame[key]]) for key in ("place", "day"))
    return of_place.transform("sum") * of_day.transform("sum") / total


def outbreak(n=500, extra=25, days=(60, 67)):
    rng = np.random.default_rng(0)
    xy = np.r_[rng.random((n, 2)), rng.normal((0.3, 0.6), 0.025, (extra, 2))].round(2) * 10_000
    day = np.r_[rng.integers(0, 100, n), rng.integers(*days, extra)]
    return points(xy, crs=32631, date=NEW_YEAR + pd.to_timedelta(day, "D"))


def test_the_bound_that_rules_cylinders_out_is_never_too_high():
    shares = np.r_[np.geomspace(1e-9, 0.5, 60), 1 - np.geomspace(1e-4, 0.5, 30)]
    for expected in shares * 1e6:
        excess = (1e6 - expected) * np.r_[shares, 1]
        excess = excess[excess > 1e-3 * min(expected, 1e6 - expected)]
        for most, llr in zip(
            excess, naive.ratios(expected + excess, expected, 1e6, 0), strict=True
        ):
            a, b = excess_bound(expected, expected, 1e6, llr)
            assert a * np.sqrt(2 * llr) + b * 2 * llr < most


@pytest.mark.filterwarnings("ignore::semis.SemisWarning")
@pytest.mark.parametrize("poisson", [False, True])
@pytest.mark.parametrize("prospective", [False, True])
@pytest.mark.parametrize(
    ("data", "options"),
    [
        ({}, {}),
        ({"rate": 0.05, "periods": 45}, {"min_cases": 1, "max_share": 0.9, "max_duration": 45}),
        ({"rate": 0.06, "periods": 70, "lattice": True}, {"strata": "kind"}),
        ({"rate": 9000, "lattice": True}, {"max_radius": 0.4, "max_duration": 3}),
        ({"rate": 1, "periods": 33}, {"strata": "kind", "min_cases": 12}),
    ],
)
def test_clusters_equal_a_recount(poisson, prospective, data, options):
    frame = table(**data)
    periods, cases = frame["day"].nunique(), frame["cases"].sum()
    call = {"prospective": prospective, "n_clusters": 99, "simulations": 0} | options
    found = frame.semis.space_time_scan("day", "cases", "pop" if poisson else None, **call)
    places = frame[::periods]
    people = frame.groupby("place")["pop" if poisson else "cases"].sum().to_numpy()
    limits = options.get("max_share", 0.5), options.get("max_radius", np.inf)
    circles = naive.circles(places.get_coordinates(), people, *limits)
    stretches = naive.stretches(periods, options.get("max_duration", periods // 2), prospective)
    mean = expected_cases(frame, poisson, options.get("strata"))
    sums = (
        circles @ v.to_numpy(float).reshape(-1, periods) @ stretches for v in (frame.cases, mean)
    )
    ratios = naive.ratios(*sums, cases, options.get("min_cases", 2))
    assert len(found) > 1
    for cluster in found.itertuples():
        assert cluster.llr == pytest.approx(ratios.max(), rel=1e-6, abs=1e-8)
        rows = frame.within(cluster.geometry) & frame["day"].between(cluster.start, cluster.end)
        assert cluster.observed == frame["cases"][rows].sum()
        assert cluster.expected == pytest.approx(mean[rows].sum())
        llr = naive.ratios(np.float64(cluster.observed), cluster.expected, cases, 0)
        assert cluster.llr == pytest.approx(llr, rel=1e-6, abs=1e-8)
        members = places.within(cluster.geometry).to_numpy()
        assert cluster.n_places == members.sum()
        assert not poisson or cluster.population == frame["pop"][rows].sum()
        ratios[circles[:, members].any(axis=1)] = 0
    assert ratios.max() == 0


@pytest.mark.parametrize("kind", [Permutation, Poisson])
@pytest.mark.parametrize("prospective", [False, True])
@pytest.mark.parametrize(("rate", "longest"), [(0.02, 40), (0.05, 9), (0.5, 20), (200, 20)])
def test_simulated_maxima_equal_a_recount(kind, prospective, rate, longest):
    frame = table(20, 40, rate)
    skipped = 40 - longest if prospective else 0
    period = np.where(frame["day"] < skipped, 40, frame["day"]) - skipped
    cases, pop = (frame[name].to_numpy(float) for name in ("cases", "pop"))
    codes = frame["place"].to_numpy(), period, frame["kind"].to_numpy()
    model = kind(Rows(*codes, cases, pop, 20, 40 - skipped))
    xy, people = frame[::40].get_coordinates().to_numpy(), np.bincount(codes[0], pop)
    cylinders = Cylinders.of(Circles(xy, people, Limits(0.7)), model, longest, prospective, 2)

    dealt = model.deal(np.random.default_rng(1), cylinders.lanes)
    if len(dealt.table):
        counts = np.diff(dealt.table.astype(float), axis=1).transpose(2, 0, 1)
    else:
        counts = np.zeros((cylinders.lanes, 20, 41 - skipped))
        place = np.repeat(np.arange(20), np.diff(dealt.first_event))
        np.add.at(counts, (np.arange(cylinders.lanes), place[:, None], dealt.periods), 1)
        counts = counts[:, :, :-1]
    mean = model.expected()
    assert (np.abs(counts.mean(axis=0) - mean) <= 5 * np.sqrt(mean / len(counts)) + 0.03).all()
    if kind is Permutation:
        assert (counts.sum(axis=1) == cases.reshape(20, 40).sum(axis=0)[skipped:]).all()
    circles = naive.circles(xy, people, 0.7)
    stretches = naive.stretches(40 - skipped, longest, prospective)
    sums = circles @ counts[:16] @ stretches, circles @ mean @ stretches
    maxima = pickle.loads(pickle.dumps(cylinders)).simulate(np.random.default_rng(1))
    np.testing.assert_allclose(maxima[:16], naive.ratios(*sums, cases.sum()).max((1, 2)), 1e-6)


def test_a_planted_outbreak_is_found_with_its_place_and_dates(tmp_path):
    frame = outbreak(extra=60).to_crs(4326)
    frame["date"] = frame["date"].dt.tz_localize("Europe/Paris")
    found = frame.semis.space_time_scan("date", max_radius=2500, simulations=63, rng=0)
    assert found.attrs == {"model": "permutation", "freq": "D"}
    assert found["pvalue"][0] == 1 / 64
    assert (
        found.loc[0, ["start", "end"]].tolist() == frame["date"][500:].agg(["min", "max"]).tolist()
    )
    assert frame[500:].within(found.geometry[0]).mean() > 0.8
    assert found["radius"][0] < 1000
    found.to_file(tmp_path / "found.gpkg")
    assert gpd.read_file(tmp_path / "found.gpkg")["start"][0] == found["start"][0]


def test_a_prospective_scan_sees_only_what_is_going_on():
    frame = outbreak()
    call = {"prospective": True, "max_duration": "7D", "max_radius": 2500, "simulations": 199}
    found = frame.semis.space_time_scan("date", until="2024-03-06", rng=0, **call)
    assert found.loc[0, ["end", "recurrence_interval"]].tolist() == [
        pd.Timestamp("2024-03-06"),
        200,
    ]
    so_far = frame[frame["date"] <= "2024-03-06"]
    pd.testing.assert_frame_equal(found, so_far.semis.space_time_scan("date", rng=0, **call))
    assert frame.semis.space_time_scan("date", rng=0, **call)["verdict"].tolist() == ["random"]
    assert so_far.semis.space_time_scan("date", until="2024-03-20", **call).empty
    weekly = so_far.semis.space_time_scan("date", freq="W", rng=0, **call)
    assert weekly["recurrence_interval"][0] == pytest.approx(7 / weekly["pvalue"][0])


def test_reports_on_some_weekdays_make_no_cluster_within_strata():
    frame = table(25, 42, 3, lattice=True)
    frame["cases"] = np.random.default_rng(0).poisson(
        np.where(frame["place"] < 8, 14 * (frame["day"] % 7 == 0), 2)
    )
    call = {"simulations": 63, "rng": 0}
    dates = NEW_YEAR + pd.to_timedelta(frame["day"], "D")
    with pytest.warns(semis.SemisWarning, match="100% of their cases on one day.*strata="):
        assert frame.semis.space_time_scan(dates, "cases", **call)["verdict"][0] == "clustered"
    found = frame.semis.space_time_scan(dates, "cases", strata=dates.dt.day_of_week, **call)
    assert found["verdict"].tolist() == ["random"]


def test_the_digits_ignore_workers_executor_row_order_and_how_cases_are_listed():
    frame = table().query("cases > 0")
    call = {"simulations": 130, "rng": 4, "n_clusters": 3, "strata": "kind"}
    expected = frame.semis.space_time_scan("day", "cases", **call, workers=1).drop(columns="centre")
    listed = frame.loc[frame.index.repeat(frame["cases"])][::-1]
    with ThreadPoolExecutor(2) as executor:
        found = listed.semis.space_time_scan("day", **call, executor=executor)
    pd.testing.assert_frame_equal(found.drop(columns="centre"), expected)


def test_groups_share_the_last_period():
    frame = outbreak()
    both = pd.concat(
        [frame.assign(disease="a"), frame.query("date < '2024-04-05'").assign(disease="b")]
    )
    found = both.semis.groupby("disease").space_time_scan(
        "date", prospective=True, max_places=20, simulations=0
    )
    assert found["end"].tolist() == [frame["date"].max()] * 2


def test_a_group_with_its_own_area_has_its_own_periods():
    frame = outbreak()
    late = frame[frame["date"] >= frame["date"].min() + pd.Timedelta("10D")]
    both = pd.concat([frame.assign(town="a"), late.assign(town="b")])
    areas = both.dissolve("town").envelope
    call = {"freq": "7D", "max_places": 20, "simulations": 0}
    found = both.semis.groupby("town", areas=areas).space_time_scan("date", **call)
    columns = ["start", "end", "observed", "llr"]
    pd.testing.assert_frame_equal(
        found.loc["b"][columns], late.semis.space_time_scan("date", **call)[columns]
    )


def test_the_poisson_model_warns_of_a_season_and_of_missing_zeros():
    frame = table(rate=1)
    frame["cases"] = np.random.default_rng(0).poisson(
        frame["pop"] * np.where(frame.day < 5, 0.6, 0.2)
    )
    call = {"simulations": 63, "rng": 0}
    with pytest.warns(semis.SemisWarning, match="rest of the map.*strata="):
        frame.semis.space_time_scan("day", "cases", "pop", **call)
    found = frame.semis.space_time_scan("day", "cases", "pop", strata="day", **call)
    assert found["verdict"].tolist() == ["random"]
    with pytest.warns(semis.SemisWarning, match="No row has 0 cases"):
        frame.query("cases > 0").semis.space_time_scan("day", "cases", "pop", simulations=0)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"cases": None, "population": "pop"}, "cases must name"),
        ({"cases": 0.5}, {}, "counts, not rates"),
        ({"cases": 10**6}, {}, "at most 50,000,000"),
        ({"cases": 0}, {}, "distinct places"),
        ({"day": 3}, {}, "one period"),
        ({"geometry": [shapely.Point(1, 1)] * 500}, {}, "distinct places"),
        ({}, {"freq": 5, "max_duration": 2}, "shorter than a period"),
        ({}, {"freq": 1e-6}, "limit of 10,000"),
        ({}, {"since": 100}, "since="),
        ({}, {"min_cases": 0}, "min_cases"),
    ],
)
def test_bad_input_is_refused(change, options, message):
    with pytest.raises(semis.SemisError, match=message):
        table().assign(**change).semis.space_time_scan("day", **{"cases": "cases"} | options)


def test_a_long_search_is_announced(monkeypatch):
    monkeypatch.setattr("semis.spacetime._scan_warnings._SLOW_FROM", 1000)
    with pytest.warns(semis.SemisWarning, match="around each of 25.*max_radius="):
        table().semis.space_time_scan("day", "cases", simulations=1)
    assert len(table().semis.space_time_scan("day", "cases", max_places=9, simulations=1)) == 1


def test_an_open_ended_until_is_a_clear_error():
    with pytest.raises(semis.SemisError, match="until"):
        semis.datasets.burkitt().semis.space_time_scan("date", until="9999-12-31", freq="D")


def test_groups_with_their_own_periods_each_state_them():
    rng = np.random.default_rng(0)
    days = np.r_[rng.integers(0, 100, 60), rng.integers(0, 3000, 60)]
    xy = rng.uniform(0, 10, (120, 2)) + np.repeat([[0, 0], [10, 0]], 60, axis=0)
    frame = points(xy, t=pd.Timestamp("2020") + pd.to_timedelta(days, "D"), k=np.repeat([0, 1], 60))
    areas = gpd.GeoSeries([shapely.box(0, 0, 10, 10), shapely.box(10, 0, 20, 10)])
    found = frame.semis.groupby("k", areas=areas).space_time_scan("t", simulations=0)
    alone = [part.semis.space_time_scan("t", simulations=0) for _, part in frame.groupby("k")]
    assert found["freq"].groupby("k").first().tolist() == [one.attrs["freq"] for one in alone]
    assert "freq" not in found.attrs
