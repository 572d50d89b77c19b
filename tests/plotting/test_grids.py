"""What the map of a grid says of it, after groups and arithmetic too."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import semis
from semis import datasets, plot
from tests.plotting.figures import legend_rows, words
from tests.support import points

COARSE = {"cell_size": 10_000}


@pytest.fixture(scope="module")
def counties():
    return datasets.nc_sids()


def test_a_ratio_of_densities_is_not_called_a_density(counties):
    stack = counties.semis.kde(30_000, weight=["SID74", "BIR74"], area=counties, **COARSE)
    births = counties.semis.kde(weight="BIR74", like=stack.isel(weight=0))
    deaths = counties.semis.kde(weight="SID74", like=births)
    for ratio in (deaths / births, stack.sel(weight="SID74") / stack.sel(weight="BIR74")):
        assert not any("km²" in text for text in words(plot(ratio.rename("share"))))
    if (deaths / births).attrs:  # older versions of xarray drop them all
        assert plot(deaths / births).get_title() == "Computed from densities"
    assert "Density (per km²)" in words(plot(births.where(births > 1)))
    assert plot(stack.sel(weight="SID74")).get_title() == "Kernel density (SID74)"


def test_a_grid_keeps_the_credit_of_its_rows(counties):
    rate = counties.semis.smooth("SID74", "BIR74", sigma=30_000, **COARSE)
    assert any(counties.attrs["source"] in text for text in words(plot(rate)))


def in_squares(count):
    x = np.arange(count)
    areas = gpd.GeoSeries(shapely.box(x, 0, x + 1, 1 + x / 30))
    xy = np.random.default_rng(0).random((30 * count, 2)) + np.outer(x.repeat(30), [1, 0])
    return points(xy, zone=x.repeat(30)).semis.groupby("zone", areas=areas)


def test_many_groups_in_their_own_areas_make_one_map():
    ax = plot(in_squares(18).kde(0.3, cell_size=0.1))
    assert len(ax.figure.axes) == 1 and ax.get_title() == "Kernel density"
    assert ax.get_xlim()[0] <= 0 and ax.get_xlim()[1] >= 18


def test_the_settings_of_a_group_stay_out_of_its_title():
    counts = in_squares(3).quadrats(cell_size=0.5)
    assert plot(counts.sel(zone=1)).get_title() == "Counts by quadrat (1)"


def test_risks_near_zero_do_not_pale_an_excess():
    deaths = datasets.snow_deaths().assign(case=lambda rows: rows["deaths"] > 1)
    result = deaths.semis.relative_risk("case", sigma=15, cell_size=7, simulations=9, rng=0)
    assert {"0.8 – 1.25", "1.5 – 2"} <= set(legend_rows(plot(result.risk)))
    assert result.plot().get_title().endswith("may be chance")  # nine draws can find no zone


def test_a_world_backdrop_leaves_a_large_country_its_page():
    xy = np.random.default_rng(0).uniform((30, 45), (170, 70), (50, 2))
    world = gpd.GeoSeries([shapely.box(-170, -55, 170, 80).segmentize(5)], crs=4326)
    alone, with_world = (plot(points(xy, crs=4326), *layers) for layers in ([], [world]))
    assert np.ptp(with_world.get_xlim()) == pytest.approx(np.ptp(alone.get_xlim()))


def test_an_empty_map_has_no_scale(counties):
    from matplotlib_scalebar.scalebar import ScaleBar

    assert not semis.plot(counties.iloc[:0]).findobj(ScaleBar)


def test_an_adaptive_density_fills_its_map_and_shows_its_peak():
    rng = np.random.default_rng(0)
    xy = np.r_[rng.normal(0, 5000, (400, 2)), rng.normal(4000, 300, (25, 2))]
    density = points(xy, crs=32628).semis.kde(adaptive=True)
    ax = density.semis.plot()
    lowest_of_top = float(next(iter(legend_rows(ax))).split(" – ")[0])
    assert lowest_of_top > 0.6 * density.max()
    assert np.ptp(ax.get_xlim()) < 1.6 * np.ptp(xy[:, 0])
