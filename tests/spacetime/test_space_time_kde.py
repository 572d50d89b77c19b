import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from scipy.stats import norm

import semis
from tests.plotting.figures import words
from tests.support import points

NEW_YEAR, SQUARE = pd.Timestamp("2024-01-01"), (0, 0, 10_000, 10_000)


def events(n=300, days=60, exact=False):
    rng = np.random.default_rng(0)
    day = rng.uniform(0, days, n) if exact else np.arange(n) % days
    date = NEW_YEAR + pd.to_timedelta(day, "D")
    return points(rng.random((n, 2)) * 10_000, crs=32631, day=day, date=date, w=rng.random(n))


def totals(cube):
    """Events a day, on the whole map."""
    return cube.sum(["y", "x"]) * (cube.attrs["cell_size"] / 1000) ** 2


@pytest.mark.parametrize("exact", [False, True])
def test_a_layer_equals_the_sum_of_the_kernels(exact):
    frame = events(exact=exact)
    cube = frame.semis.space_time_kde("date", 900, tau="4D", weight="w", cell_size=400)
    assert (cube.dims, cube.attrs["freq"], cube.attrs["tau"]) == (("time", "y", "x"), "D", 4)
    assert cube.attrs["units"] == "per km² per day"
    x, y = frame.get_coordinates().to_numpy().T
    kernels = (norm.pdf(cube[axis].values[:, None], v, 900) for axis, v in (("y", y), ("x", x)))
    weights = frame["w"].to_numpy() * norm.pdf(30 + exact / 2, frame["day"], 4)
    expected = np.einsum("yi,xi,i->yx", *kernels, weights) * 1e6
    np.testing.assert_allclose(cube.sel(time="2024-01-31"), expected, atol=0.006 * expected.max())


@pytest.mark.parametrize("freq", ["D", "W", "25D", "MS"])
@pytest.mark.parametrize("tau", ["1h", "5D", "50D", "999D"])
def test_a_steady_flow_is_flat_up_to_both_ends(freq, tau):
    frame = events(45 * 4, 45)
    cube = frame.semis.space_time_kde("date", 900, tau=tau, freq=freq, cell_size=800)
    np.testing.assert_allclose(totals(cube), 4, rtol=2e-3)
    assert cube["duration"].sum() == 45


@pytest.mark.parametrize(
    ("time", "freq"), [("date", "W"), ("date", "12h"), ("day", 7), ("day", None)]
)
def test_the_layers_add_up_to_the_density_of_all_the_events(time, freq):
    frame, call = events(days=20, exact=True), {"area": SQUARE, "cell_size": 500, "weight": "w"}
    cube = frame.semis.space_time_kde(time, 900, freq=freq, **call)
    whole = frame.semis.kde(900, **call)
    np.testing.assert_allclose((cube * cube["duration"]).sum("time"), whole, rtol=0.01)


def test_since_and_until_set_the_study():
    call = {"tau": "1D", "cell_size": 800, "since": "2023-12-20", "until": "2024-01-10"}
    found = totals(events().semis.space_time_kde("date", 900, **call))
    assert len(found) == 22
    np.testing.assert_allclose(found[[0, -1]], [0, 5], atol=0.01)


@pytest.mark.parametrize(
    ("zone", "freq", "first"),
    [
        (None, "W", "2024-10-21"),
        ("Europe/Paris", "D", "2024-10-26"),
        ("Europe/Paris", "h", "22:00"),
    ],
)
def test_the_cube_is_written_with_its_dates(zone, freq, first, tmp_path):
    times = pd.date_range("2024-10-26", periods=60, freq="h", tz=zone)  # summer time ends
    cube = events(60).to_crs(4326).semis.space_time_kde(times, 900, freq=freq, cell_size=800)
    assert cube.indexes["time"].is_unique
    cube.rio.to_raster(tmp_path / "cube.tif")
    with rasterio.open(tmp_path / "cube.tif") as stored:
        assert first in stored.descriptions[0]
        assert len(set(stored.descriptions)) == len(cube)
        assert (stored.read() == cube).all()
    cube.to_netcdf(tmp_path / "cube.nc")
    with xr.open_dataarray(tmp_path / "cube.nc", decode_coords="all") as stored:
        xr.testing.assert_equal(stored, cube)
        assert stored.rio.crs == cube.rio.crs
    cube[0].rio.to_raster(tmp_path / "layer.tif")


def test_groups_share_their_periods_and_kernels():
    frame = events().assign(disease=lambda f: np.where(f["day"] < 20, "early", "late"))
    cubes = frame.semis.groupby("disease").space_time_kde("date", freq="W", cell_size=800)
    assert cubes.dims == ("disease", "time", "y", "x")
    whole = frame.semis.space_time_kde("date", freq="W", cell_size=800)
    np.testing.assert_allclose(cubes.sum("disease"), whole, atol=0.01 * float(whole.max()))


def test_like_another_cube_brings_its_cells_kernel_and_area():
    cube = events().semis.space_time_kde("date", 700, freq="MS", area="hull", cell_size=500)
    xr.testing.assert_allclose(events().semis.space_time_kde("date", freq="MS", like=cube), cube)


def test_too_large_a_cube_is_refused():
    with pytest.raises(semis.SemisError, match="longer freq, or raise cell_size"):
        events().semis.space_time_kde("date", freq="h", cell_size=20)


@pytest.mark.parametrize(
    ("freq", "limit", "months"),
    [("MS", {"since": "2022-03-15"}, 9), ("ME", {"until": "2022-10-15"}, 9)],
)
def test_a_month_that_a_limit_leaves_out_is_no_empty_month(freq, limit, months):
    dates = pd.date_range("2022-01-01", periods=12, freq=freq).repeat(100)
    frame = points(np.random.default_rng(0).uniform(0, 1000, (1200, 2)), t=dates)
    cube = frame.semis.space_time_kde("t", 150, cell_size=100, **limit)
    by_day = cube.sum(["x", "y"]) * 100**2
    assert len(by_day) == months
    assert 100 / 31 * 0.999 < by_day.min() < by_day.max() < 100 / 28


def test_a_map_of_a_cube_names_its_date_and_keeps_only_a_unit_that_holds():
    cube = semis.datasets.burkitt().semis.space_time_kde("date", freq="YS", cell_size=5)
    shown = " ".join(words(cube.sel(time="1972-01-01").semis.plot()))
    assert "Kernel density (1972-01-01)" in shown and "per day" in shown
    assert "per day" not in " ".join(words((cube * cube.duration).sum("time").semis.plot()))
