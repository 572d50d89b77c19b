"""What the machine and the scan share: their input, and frames that can be saved."""

from functools import partial

import geopandas as gpd
import numpy as np
import pytest

import semis

scan = partial(semis.scan, simulations=99, rng=0)
both = pytest.mark.parametrize(
    "method", [partial(semis.gam, overlap=0.5), scan], ids=["gam", "scan"]
)


@pytest.fixture(scope="module")
def counties():
    return semis.datasets.nc_sids().set_index("NAME")


@both
def test_results_return_in_degrees_and_can_be_saved(method, counties, tmp_path):
    found = method(counties, "SID74", "BIR74")
    assert found.crs == counties.crs
    assert found.intersects(counties.geometry["Anson"]).any()
    found.to_file(tmp_path / "found.gpkg")
    read = gpd.read_file(tmp_path / "found.gpkg")
    assert read.drop(columns="geometry").equals(found.drop(columns="geometry"))


@both
def test_index_dtypes_and_geometry_name_change_nothing(method, counties):
    awkward = counties.astype({"SID74": "Int64", "BIR74": "Float64"}).rename_geometry("shape")
    awkward.index = [np.zeros(100, int), ["same"] * 100]
    found, expected = (method(frame, "SID74", "BIR74") for frame in (awkward, counties))
    assert found.expected.tolist() == expected.expected.tolist()


@both
def test_a_missing_value_drops_its_row(method, counties):
    holed = counties.assign(BIR74=counties.BIR74.drop("Wake"))
    with pytest.warns(semis.SemisWarning, match="Left out 1 row"):
        found = method(holed, "SID74", "BIR74")
    assert found.expected.tolist() == method(holed.dropna(), "SID74", "BIR74").expected.tolist()


@both
def test_no_case_gives_an_empty_frame(method, counties, tmp_path):
    found = method(counties.assign(SID74=0), "SID74", "BIR74")
    assert found.empty
    found.to_file(tmp_path / "found.gpkg")
    assert gpd.read_file(tmp_path / "found.gpkg").columns.tolist() == found.columns.tolist()


@both
@pytest.mark.parametrize(
    ("change", "population", "message"),
    [
        ({"BIR74": 0}, "BIR74", "'Ashe'.* population of 0"),
        ({"SID74": 0.5}, "BIR74", "counts, not rates"),
        ({"SID74": -1}, "BIR74", "negative"),
        ({"SID74": 0, "BIR74": 0}, "BIR74", "population="),
        ({}, None, "give population="),
        ({}, "BIR47", "Did you mean"),
    ],
)
def test_impossible_counts_are_refused(method, counties, change, population, message):
    with pytest.raises(semis.SemisError, match=message):
        method(counties.assign(**change), "SID74", population)


@both
@pytest.mark.parametrize("rows", [0, 1])
def test_too_few_rows_are_refused(method, counties, rows):
    with pytest.raises(semis.SemisError, match="at least 2"):
        method(counties[:rows], "SID74", "BIR74")


def test_cases_joined_to_the_population_of_their_district_are_noticed():
    counties = semis.datasets.nc_sids()
    listed = counties.loc[counties.index.repeat(counties["SID74"])].assign(one=1)
    with pytest.warns(semis.SemisWarning, match="joined to districts"):
        listed.semis.scan("one", "BIR74", simulations=0)


def test_a_radius_in_the_wrong_unit_is_noticed():
    with pytest.warns(semis.SemisWarning, match="Hardly any circle of max_radius=50 "):
        semis.datasets.nc_sids().semis.scan("SID74", "BIR74", max_radius=50, simulations=0)
