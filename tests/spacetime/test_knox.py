import itertools
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import semis
from semis.core.point_input import as_points
from semis.spacetime._close_pairs import ClosePairs
from tests.spacetime.naive import knox_table
from tests.support import points

DISTANCES, DELAYS = [0, 0.1, 0.3, 0.5], [0, 2, 7]


def events(n=200, seed=0, lattice=False):
    rng = np.random.default_rng(seed)
    xy = rng.integers(0, 10, (n, 2)) * 0.1 if lattice else rng.random((n, 2))
    return points(xy, day=rng.integers(0, 60, n))


def with_followers(n=200, followers=40):
    first = events(n)
    rng = np.random.default_rng(1)
    xy = first.get_coordinates()[:followers] + rng.normal(0, 0.008, (followers, 2))
    later = points(xy.to_numpy(), day=first["day"][:followers] + rng.integers(1, 3, followers))
    return pd.concat([first, later], ignore_index=True)


def test_burkitt_agrees_with_pointpats_and_surveillance():
    cases = semis.datasets.burkitt()
    test = cases.semis.knox("date", distance=20, delay="5D", rng=0)
    assert (test.observed, test.verdict) == (13, "random")
    assert test.expected == pytest.approx(10.1438, abs=5e-5)
    assert test.statistic == pytest.approx(13 / test.expected)
    assert test.pvalue == (1 + (test.simulated >= test.statistic).sum()) / 1000
    assert test.simulated.mean() == pytest.approx(1, abs=0.04)
    assert (cases["date"].dt.year == cases["year"]).all()


@pytest.mark.parametrize("lattice", [False, True])
@pytest.mark.parametrize("unit", [1, 0.1])
def test_the_table_equals_a_recount_with_pairs_on_the_limits(lattice, unit):
    frame = events(lattice=lattice)
    observed, expected = knox_table(frame.get_coordinates(), frame["day"], DISTANCES, DELAYS)
    frame = frame.set_geometry(frame.rotate(31, origin=(0, 0)).translate(5e5, 7e6))
    delays = np.multiply(DELAYS, unit)
    test = frame.semis.knox(frame["day"] * unit + 1961, distance=DISTANCES, delay=delays, rng=0)
    table = test.to_frame()
    assert table["observed"].tolist() == observed.ravel().tolist()
    np.testing.assert_allclose(table["expected"], expected.ravel())
    assert table["distance_from"].unique().tolist() == [0, 0.1, 0.3]
    assert test.pvalue == table["adjusted"].min()
    assert (table["adjusted"] >= table["pvalue"]).all()


@pytest.mark.parametrize("n", [50, 1500])  # the second has more neighbours than are held at once
def test_shuffled_tables_equal_a_recount(n):
    frame, distances = events(n, lattice=True), np.array([0, 0.2, 1.1])
    strata = np.arange(n) % 3
    pairs = ClosePairs.of(as_points(frame), frame["day"] * 1.0, strata, distances, np.r_[DELAYS])
    found = pairs.shuffle(8, np.random.default_rng(0))
    generator, days = np.random.default_rng(0), np.unique(frame["day"])
    for table in found[:3]:
        times = days[pairs.strata.shuffled(pairs.ranks, generator)]
        assert (table == knox_table(np.c_[pairs.x, pairs.y], times, distances, DELAYS)[0]).all()


def test_the_expectation_in_strata_is_the_mean_of_all_shuffles():
    frame = events(7).assign(kind=list("aaabbbb"))
    xy, days = frame.get_coordinates(), frame["day"].to_numpy()
    shuffles = itertools.product(itertools.permutations(days[:3]), itertools.permutations(days[3:]))
    mean = np.mean([knox_table(xy, np.r_[a, b], [0.5], [20])[0] for a, b in shuffles])
    test = frame.semis.knox("day", distance=0.5, delay=20, strata="kind", rng=0)
    assert test.expected == pytest.approx(mean)
    assert test.simulated.mean() == pytest.approx(1, abs=0.05)


def test_near_repeats_are_found_in_their_band_alone():
    test = with_followers().semis.knox("day", distance=[0.03, 0.1, 0.2], delay=[2, 7, 14], rng=0)
    assert test.to_frame()["verdict"].tolist() == ["clustered"] + ["random"] * 8
    assert "Pairs 0–0.03 units and 0–2 units of time apart" in repr(test)
    ax = test.plot()
    assert (len(ax.texts), len(ax.patches)) == (9, 1)
    with semis.set_options(language="fr"):
        assert "0–0,03" in repr(test)
        assert test.plot().get_xlabel().startswith("Délai")


def test_a_place_that_reports_on_its_own_days_is_no_cluster_within_strata():
    frame = events(800)
    frame["day"] -= frame["day"] % 7 * (frame.geometry.x < 0.5)
    call = {"distance": 0.2, "delay": 0, "permutations": 99, "rng": 0}
    assert frame.semis.knox("day", **call).verdict == "clustered"
    assert frame.semis.knox("day", strata=frame["day"] % 7, **call).verdict == "random"


def test_too_few_close_pairs_are_regular():
    x = np.arange(60) // 6
    frame = points(x, 0 * x, day=np.arange(60) % 6 * 10 + x)
    for alternative, verdict in [
        ("regular",) * 2,
        ("two-sided", "regular"),
        ("clustered", "random"),
    ]:
        test = frame.semis.knox("day", distance=0, delay=9, alternative=alternative, rng=0)
        assert (test.observed, test.verdict) == (0, verdict)


def test_the_digits_ignore_workers_executor_and_row_order():
    frame, call = events(lattice=True), {"distance": 0.2, "delay": 3, "rng": 1, "permutations": 99}
    expected = frame.semis.knox("day", **call, workers=1).simulated
    with ThreadPoolExecutor(2) as executor:
        assert (frame.semis.knox("day", **call, executor=executor).simulated == expected).all()
    assert (frame[::-1].semis.knox("day", **call, workers=3).simulated == expected).all()


def test_memory_does_not_hold_the_pairs():
    frame = events(6000)
    frame[:50].semis.knox("day", distance=0.9, delay=9, permutations=1)
    tracemalloc.start()
    test = frame.semis.knox("day", distance=0.9, delay=50, permutations=9)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert test.observed > 15e6 > 3 * peak


def test_rows_recorded_twice_are_named():
    frame = events()
    frame = pd.concat([frame, frame[:30]])
    with pytest.warns(semis.SemisWarning, match="30 pair.*drop_duplicates"):
        frame.semis.knox("day", distance=0.03, delay=2, rng=0)
    assert frame.semis.knox("day", distance=[0, 0.03], delay=2, rng=0).verdict == "clustered"


def test_no_permutation_tests_nothing():
    for distance in (0.1, [0.1, 0.2]):
        test = events().semis.knox("day", distance=distance, delay=3, permutations=0)
        assert test.verdict is None
        assert repr(test).endswith("Nothing was tested.")
        assert test.plot().get_title() == "Knox test"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distance": 1e-9}, "Raise distance"),
        ({"distance": 5000}, "Lower distance"),
        ({"delay": 60}, "Lower delay"),
        ({"delay": [3, 2]}, "increasing"),
        ({"delay": -1}, "0 or more"),
        ({"delay": "3D"}, "must be a number"),
        ({"distance": np.arange(100)}, "limit of 50"),
        ({"delay": [1, 2, 3], "permutations": 10**7}, "Lower permutations"),
        ({"strata": np.arange(500)}, "limit of 400"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(semis.SemisError, match=message):
        events(500).semis.knox("day", **{"distance": 0.1, "delay": 3} | options)


@pytest.mark.parametrize("form", [lambda p: p, pd.PeriodIndex.to_timestamp])
def test_monthly_times_take_a_delay_in_months(form):
    months = form(pd.period_range("2020-01", periods=13, freq="M"))
    frame = points(np.arange(13) * 10.0, np.zeros(13), t=months)
    test = frame.semis.knox("t", distance=20, delay=["1M", "2M"], permutations=0)
    assert test.observed == 12 + 11
    assert frame.semis.knox("t", distance=10, delay="1M", permutations=0).observed == 12
    with pytest.warns(semis.SemisWarning, match='Write "1M"'):
        assert frame.semis.knox("t", distance=10, delay="30D", permutations=0).observed == 5


def test_months_are_not_read_as_milliseconds_nor_lists_as_strata():
    cases = semis.datasets.burkitt()
    with pytest.raises(semis.SemisError, match="give them in days"):
        cases.semis.knox("date", distance=20, delay="3MS")
    with pytest.raises(semis.SemisError, match="one label for each row"):
        cases.assign(s=[[1]] * len(cases)).semis.knox("date", distance=20, delay="5D", strata="s")
