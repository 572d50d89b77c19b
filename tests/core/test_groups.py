import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import semis
from semis.core.groups import settle
from tests.support import points


@pytest.fixture
def frame():
    return points(np.random.default_rng(0).random((60, 2)), kind=list("abc") * 20)


def test_a_method_can_call_kde_with_two_sigmas(frame):
    def difference(group):
        wide, narrow = (semis.kde(group, s, area=(0, 0, 1, 1), cell_size=0.02) for s in (0.3, 0.1))
        return wide - narrow

    found = frame.semis.groupby("kind")._call(difference)
    np.testing.assert_allclose(found.sel(kind="b"), difference(frame[frame.kind == "b"]))


def test_shared_work_is_done_once_for_each_set_of_arguments(frame):
    done = []

    def size(whole, radii):
        done.append(radii[0])
        return len(whole) * radii[0]

    def method(group):
        return sum(settle(group, size, np.array([r])) for r in (1.0, 2.0))

    assert frame.semis.groupby("kind")._call(method).tolist() == [180] * 3
    assert done == [1, 2]


def test_an_argument_may_be_named_method(frame):
    grouped = frame.semis.groupby("kind")
    assert grouped.bandwidth(method="scott").equals(grouped.bandwidth("scott"))


def test_codes_too_long_for_a_float_stay_apart_in_a_stack(frame):
    codes = 2**60 + np.arange(60) % 2
    stack = frame.semis.groupby(codes).kde(0.2, cell_size=0.1)
    assert [int(code) for code in stack["group"].to_numpy()] == [2**60, 2**60 + 1]


def test_a_world_wide_area_for_all_the_groups_names_areas():
    corners = np.array([(2, 46), (-52, 4), (166, -21)])
    xy = corners.repeat(9, axis=0) + np.random.default_rng(0).random((27, 2))
    towns = points(xy, crs=4326, land=np.repeat([0, 1, 2], 9))
    lands = gpd.GeoSeries(shapely.box(*corners.T, *(corners + 1).T), crs=4326)
    with pytest.raises(semis.SemisError, match="areas="):
        towns.semis.groupby("land").nn_index(lands)
    with pytest.raises(semis.SemisError, match="share one grid"):
        towns.semis.groupby("land", areas=lands).kde()


SQUARES = gpd.GeoSeries(shapely.box(0, 0, [1, 2, 3], 1), list("abc"))


def test_a_column_of_one_key_does_not_hide_the_index_of_another(frame):
    areas = SQUARES.to_frame("geometry").assign(year=2020)
    grouped = frame.assign(year=2020).semis.groupby(["kind", "year"], areas=areas)
    assert grouped.nn_index(simulations=0)["area"].tolist() == [1, 2, 3]


def test_an_area_that_is_no_polygon_blanks_its_own_group(frame):
    areas = dict(SQUARES.items()) | {"b": shapely.Point(0, 0), "c": None}
    with pytest.warns(semis.SemisWarning, match="no polygon.*'b', 'c'"):
        found = frame.semis.groupby("kind", areas=areas).nn_index(simulations=0)
    assert found["n"].isna().tolist() == [False, True, True]


@pytest.mark.parametrize("areas", [{"a": SQUARES}, {"a": (0, 0, 1, 1)}, SQUARES.boundary, {}])
def test_areas_of_another_kind_are_refused(frame, areas):
    with pytest.raises(semis.SemisError, match="polygon"):
        frame.semis.groupby("kind", areas=areas)


def dated_points():
    rng = np.random.default_rng(0)
    columns = {"date": pd.date_range("2020-12-01", periods=60), "k": np.tile(["a", "b"], 30)}
    return points(rng.uniform(0, 1000, (60, 2)), v=rng.integers(1, 9, 60), **columns)


def test_a_key_that_was_worked_out_from_a_column_does_not_erase_it():
    frame = dated_points()
    chosen = frame.semis.groupby(frame.date.dt.year).central_feature()
    assert chosen.index.name == "date"
    assert chosen["date_2"].dt.year.tolist() == [2020, 2021]
    counted = frame.assign(n=frame.v)
    centres = counted.semis.groupby(counted.n > 4).mean_centre()
    assert centres.index.name == "n_group" and centres["n"].sum() == 60
    indexed = frame.set_index("date")
    gaps = indexed.semis.groupby(indexed.index.year).nn_distance()
    assert gaps.index.get_level_values("date_2").equals(indexed.index)


def test_a_key_does_not_erase_the_result_of_its_name():
    frame = dated_points().rename(columns={"k": "verdict"})
    with pytest.warns(semis.SemisWarning, match="replaces"):
        spots = frame.semis.groupby("verdict").hot_spots("v", w="delaunay", rng=0)
    assert spots.index.names[0] == "verdict_group"
    assert set(spots["verdict"]) <= {"hot", "cold", "none"}


@pytest.mark.filterwarnings("ignore:The weight")
@pytest.mark.parametrize("in_b", [0, 1, 2])
def test_each_layer_of_a_double_stack_has_its_own_total(in_b):
    frame = dated_points().assign(one=1, other=np.tile([3, in_b], 30))
    stack = frame.semis.groupby("k").kde(100, weight=["one", "other"], cell_size=50)
    totals = stack.total_weight.where(stack.notnull().any(["x", "y"])).transpose("k", "weight")
    assert np.nan_to_num(totals).tolist() == [[30, 90], [30, 30 * in_b]]
