import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray as xr

import semis
from tests.support import points

GRID = xr.DataArray([[1, 2], [3, np.nan]], {"y": [1.5, 0.5], "x": [0.5, 1.5]}, ("y", "x"), name="z")


def test_each_row_gets_its_cell():
    shapes = [
        *shapely.points([(0.2, 1.9), (2, 2), (0, 0), (1.5, 0.5), (3, 1)]),
        None,
        shapely.box(1, 1, 2, 2),
    ]
    found = GRID.semis.sample(gpd.GeoDataFrame(geometry=shapes, index=list("aabcdef")))
    np.testing.assert_array_equal(found, [1, 2, 3, np.nan, np.nan, np.nan, 2])
    assert (found.name, list(found.index)) == ("z", list("aabcdef"))


def test_the_frame_may_be_in_any_crs():
    density = semis.datasets.snow_deaths().semis.kde(30, weight="deaths", cell_size=7)
    pumps = semis.datasets.snow_pumps()
    assert density.semis.sample(pumps.to_crs(4326)).equals(density.semis.sample(pumps))


def test_longitudes_may_run_from_0_to_360():
    world = xr.DataArray(
        [[1.0, 2], [3, 4]], {"lat": [45.0, -45], "lon": [90.0, 270]}, ("lat", "lon")
    )
    assert list(world.semis.sample(points([-10, 10], [10, -10], crs=4326).to_crs(3857))) == [2, 3]


def test_rows_that_cannot_be_placed():
    with pytest.warns(semis.SemisWarning, match="None of the 1 row"):
        assert GRID.semis.sample(points([9], [9])).isna().all()
    with pytest.raises(semis.SemisError, match="write_crs"):
        GRID.semis.sample(points([1], [1], crs=4326))
    with pytest.raises(semis.SemisError, match="must be a GeoDataFrame"):
        GRID.semis.sample([(1, 1)])


def test_a_crs_that_leads_nowhere_is_a_clear_error():
    grid = points([(7e5, 66e5), (701e3, 6601e3)], crs=2154).semis.kde(300)
    local = points([(0, 0)], crs='LOCAL_CS["site",UNIT["metre",1]]')
    with pytest.raises(semis.SemisError, match="No transformation"):
        grid.semis.sample(local)
