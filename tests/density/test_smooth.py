import dask_geopandas
import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import semis
from tests.density.direct import KERNELS, REACH, abramson, centres, kernel_values
from tests.plotting.figures import legend_rows
from tests.support import HOLED, points, uniform_in


def villages(n=150, seed=0):
    rng = np.random.default_rng(seed)
    xy, people = uniform_in(HOLED, n, seed), np.round(rng.lognormal(5, 2, n)) + 1
    rate = 0.3 + 0.2 * np.sin(xy[:, 0]) * np.cos(xy[:, 1] / 2)
    return points(xy, people=people, poor=rng.binomial(people.astype(int), rate))


def direct_rate(frame, grid, name, sigmas):
    distance = cdist(centres(grid), frame.get_coordinates())
    kernels = kernel_values(name, sigmas, distance)
    near = (distance <= REACH.get(name, 3) * sigmas).any(axis=1)
    rate = np.full(len(near), np.nan)
    rate[near] = kernels[near] @ frame["poor"] / (kernels[near] @ frame["people"])
    return rate.reshape(grid.shape)


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize(("sites", "copies", "sigma"), [(150, 1, 0.4), (12, 1800, 1.5)])
def test_it_is_the_ratio_of_the_direct_sums(name, sites, copies, sigma):
    frame = villages(sites)
    heaped = frame.loc[frame.index.repeat(copies)]
    grid = heaped.semis.smooth("poor", "people", sigma=sigma, kernel=name, cell_size=0.11)
    np.testing.assert_allclose(grid, direct_rate(frame, grid, name, sigma), atol=0.002)
    assert (grid.name, grid.attrs["units"]) == ("rate", "poor / people")


@pytest.mark.parametrize("name", KERNELS)
def test_adaptive_kernels_are_sized_by_the_population(name):
    frame = villages()
    grid = frame.semis.smooth(
        "poor", "people", sigma=0.5, kernel=name, adaptive=True, cell_size=0.2
    )
    sigmas = abramson(name, 0.5, frame.get_coordinates().to_numpy(), frame["people"].to_numpy())
    expected = direct_rate(frame, grid, name, sigmas)
    assert np.mean(np.isnan(grid) != np.isnan(expected)) < 0.002
    assert np.nanmax(np.abs(grid - expected)) < 0.005


def test_the_tail_of_a_city_outweighs_a_hamlet():
    frame = points([0, 8], [0, 0], people=[1e7, 10], poor=[0, 10])
    grid = frame.semis.smooth("poor", "people", sigma=1, cell_size=0.1)
    np.testing.assert_allclose(grid, direct_rate(frame, grid, "gaussian", 1), atol=0.002)


def test_the_map_stops_three_sigmas_from_many_rows():
    frame = points(uniform_in(HOLED, 25_000)).assign(price=1.0)
    grid = frame.semis.smooth("price", sigma=0.2, cell_size=0.05)
    gaps = KDTree(frame.get_coordinates()).query(centres(grid))[0]
    assert np.array_equal(np.isnan(grid).to_numpy().ravel(), gaps > 0.6)
    assert float(grid.min()) == float(grid.max()) == 1


def test_a_mean_may_be_negative_and_follows_an_offset():
    frame = villages().assign(people=1.0, poor=lambda f: f.geometry.x - 5)
    grid = frame.semis.smooth("poor", cell_size=0.1)
    expected = direct_rate(frame, grid, "gaussian", grid.attrs["sigma"])
    np.testing.assert_allclose(grid, expected, atol=0.01)
    moved = frame[::-1].set_geometry(frame.translate(7e6, 7e6))
    found = moved.semis.smooth(moved["poor"] + 1e6, cell_size=0.1)
    np.testing.assert_allclose(found - 1e6, grid, atol=1e-4)
    assert grid.name == "mean"


@pytest.mark.parametrize("adaptive", [False, True])
def test_small_counts_are_hidden(adaptive):
    frame, settings = villages(), {"sigma": 0.4, "cell_size": 0.1, "adaptive": adaptive}
    grid = frame.semis.smooth("poor", "people", min_population=500, **settings)
    xy, people = frame.get_coordinates().to_numpy(), frame["people"].to_numpy()
    sigmas = abramson("gaussian", 0.4, xy, people) if adaptive else 0.4
    gathered = np.exp(-((cdist(centres(grid), xy) / sigmas) ** 2) / 2) @ people
    shown = grid.notnull().to_numpy().ravel()
    assert 499 < gathered[shown].min() < 505
    with pytest.warns(semis.SemisWarning, match="whole map is hidden"):
        frame.semis.smooth("poor", "people", min_population=1e9, **settings)


def test_rows_where_nobody_lives_give_no_rate():
    frame = points([0, 1, 9], [0, 0, 0], people=[10, 10, 0], poor=[1, 3, 4])
    with pytest.warns(semis.SemisWarning, match="count of 4 in all"):
        grid = frame.semis.smooth("poor", "people", sigma=1)
    assert 0.1 <= grid.min() < grid.max() <= 0.3
    assert grid.sel(x=slice(4.01, None)).isnull().all()


def test_the_default_sigma_minimises_the_leave_one_out_error():
    frame = villages(400).assign(people=30)
    frame["poor"] = np.random.default_rng(1).binomial(30, 0.3 + 0.2 * np.sin(frame.geometry.x))
    squared = cdist(*[frame.get_coordinates()] * 2, "sqeuclidean") + np.diag([np.inf] * 400)
    rates, sigmas = frame["poor"].to_numpy() / 30, np.geomspace(0.2, 1, 60)
    kernels = (np.exp(-squared / (2 * sigma**2)) for sigma in sigmas)
    best = sigmas[np.argmin([np.square(rates - k @ rates / k.sum(1)).sum() for k in kernels])]
    assert frame.semis.smooth("poor", "people").attrs["sigma"] == pytest.approx(best, rel=0.03)


def test_the_default_sigma_carries_on_when_rows_are_many():
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 10, (20_001, 2))
    frame = points(xy, price=np.sin(xy[:, 0]) + rng.normal(0, 1, len(xy)))
    by_cell, by_row = (f.semis.smooth("price").attrs["sigma"] for f in (frame, frame[1:]))
    assert by_cell == pytest.approx(by_row, rel=0.05)


@pytest.mark.parametrize("jitter", [0, 0.001, 0.02])
def test_heaped_addresses_give_a_map_and_not_dots(jitter):
    rng = np.random.default_rng(3)
    sites, rates = rng.uniform(0, 10, (9, 2)), np.linspace(0.1, 0.9, 9)
    xy = np.repeat(sites, 200, axis=0) + rng.normal(0, jitter, (1800, 2))
    grid = points(xy, case=rng.random(1800) < np.repeat(rates, 200)).semis.smooth("case")
    assert grid.notnull().mean() > 0.15
    assert grid.semis.sample(points(sites)).to_numpy() == pytest.approx(rates, abs=0.12)


def test_polygons_in_degrees_count_at_their_centroids():
    counties = semis.datasets.nc_sids().to_crs(4326)
    grid = counties.semis.smooth("SID74", "BIR74", sigma=30_000, cell_size=5000)
    flat = counties.to_crs(grid.rio.crs)
    rows = gpd.GeoDataFrame({"poor": flat.SID74, "people": flat.BIR74}, geometry=flat.centroid)
    np.testing.assert_allclose(grid, direct_rate(rows, grid, "gaussian", 30_000), atol=2e-6)


def test_a_polygon_counts_in_its_own_outline_though_its_centroid_is_at_sea():
    bay = shapely.box(0, 0, 4, 4) - shapely.box(1, 1, 4, 3)
    units = gpd.GeoDataFrame({"price": [1, 3]}, geometry=[bay, shapely.box(-4, 0, 0, 4)])
    grid = units.semis.smooth("price", sigma=1, area=units, cell_size=0.1)
    assert float(grid.min()) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("arguments", [("poor", "people"), ("change",)])
def test_dask_gives_the_same_map(arguments):
    frame = villages().assign(change=lambda f: f["poor"] - 100)
    partitioned = dask_geopandas.from_geopandas(frame, npartitions=3)
    found, expected = (f.semis.smooth(*arguments, cell_size=0.1) for f in (partitioned, frame))
    np.testing.assert_allclose(found, expected, rtol=1e-3)


def test_groups_share_a_grid_and_a_sigma():
    frame = villages().assign(year=np.arange(150) % 2)
    stack = frame.semis.groupby("year").smooth("poor", "people", area=HOLED, cell_size=0.1)
    alone = frame[frame["year"] == 1].semis.smooth("poor", "people", like=stack.sel(year=1))
    np.testing.assert_allclose(stack.sel(year=1), alone)


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        ({"poor": -1}, {}, "column is negative"),
        ({"people": -1}, {}, "population is negative"),
        ({"people": 0}, {}, "population is 0 in every row"),
        ({"geometry": shapely.Point(1, 1)}, {}, "one place"),
        ({}, {"min_population": -1}, "min_population"),
        ({}, {"adaptive": "yes"}, "True or False"),
    ],
)
def test_bad_input_is_named(change, settings, message):
    with pytest.raises(semis.SemisError, match=message):
        villages().assign(**change).semis.smooth("poor", "people", **settings)


@pytest.mark.parametrize("kernel", ["quartic", "disc"])
def test_many_rows_have_a_rate_within_the_radius_and_nowhere_else(kernel):
    rng = np.random.default_rng(0)
    xy = np.r_[rng.normal(0, 1, (60_000, 2)), [(30.03, 5.07), (12.01, 0.04)]]
    people = rng.lognormal(0, 3, len(xy))
    frame = points(xy, people=people, cases=people * rng.random(len(xy)))
    rate = frame.semis.smooth("cases", "people", radius=6, kernel=kernel, cell_size=0.4)
    gaps, _ = KDTree(xy).query(np.stack(np.meshgrid(rate.x, rate.y), axis=-1))
    assert np.array_equal(rate.notnull(), gaps < 6)


def test_a_map_does_not_colour_what_rests_on_a_few_stray_rows():
    rng = np.random.default_rng(0)
    xy = np.r_[rng.normal(0, 1, (400, 2)), [(8, 0), (8, 0.1)]]
    frame = points(xy, case=np.r_[rng.random(400) < 0.2, 1, 1])
    mean = frame.semis.smooth("case", sigma=0.6)
    assert mean.sel(x=8, y=0, method="nearest").item() == pytest.approx(1)
    assert mean.doubtful.sel(x=8, y=0, method="nearest")
    assert not mean.doubtful.sel(x=0, y=0, method="nearest")
    assert mean.where(~mean.doubtful).max() < 0.5
    rows = legend_rows(mean.semis.plot())
    assert "Too few data to tell" in rows and not any(row.endswith("– 1") for row in rows)


def test_the_ground_beyond_polygons_is_doubtful_and_sparse_stations_are_not():
    counties = semis.datasets.nc_sids()
    rate = counties.semis.smooth("SID74", "BIR74")
    sure = rate.where(~rate.doubtful).semis.to_points()
    assert sure.distance(counties.to_crs(sure.crs).union_all()).max() < rate.sigma
    stations = points(np.mgrid[:4, :4].reshape(2, -1).T, value=np.arange(16))
    mean = stations.semis.smooth("value", sigma=0.4, area=(0, 0, 3, 3))
    assert mean.doubtful.mean() < 0.1
