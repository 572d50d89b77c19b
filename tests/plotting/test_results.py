"""Each result is drawn as what it is, with no argument."""

from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rioxarray
import shapely
from matplotlib.collections import LineCollection

import semis
from semis import datasets, plot
from tests.plotting.figures import assert_tidy, dots, legend_rows, words

YEARS = [f"PCGDP{year}" for year in range(1940, 2001, 20)]
deaths, pumps, counties = map(cache, (datasets.snow_deaths, datasets.snow_pumps, datasets.nc_sids))


@cache
def states():
    """In degrees, with outlines that are quick to draw."""
    mexico = datasets.mexico().set_index("NAME")
    return mexico.set_geometry(
        shapely.coverage_simplify(mexico.geometry.values, 0.2), crs=mexico.crs
    )


@cache
def density():
    return deaths().semis.kde(40, weight="deaths", cell_size=15)


def sides():
    return deaths().assign(side=np.where(deaths().geometry.x < 529_400, "west", "east"))


def circles(**columns):
    shapes = shapely.buffer(shapely.points([(0, 0), (900, 300), (200, 800)]), 250)
    table = {"radius": 250.0, "observed": [30, 12, 5], "expected": [10.0, 5, 3]} | columns
    return gpd.GeoDataFrame(table, geometry=shapes, crs=32631)


def scanned(**columns):
    verdicts = ["clustered", "clustered", "random"]
    return circles(llr=[13.0, 6, 1], pvalue=[0.001, 0.02, 0.6], verdict=verdicts, **columns)


def streets():
    lines = [shapely.LineString([(x, 0), (x + 50, 20)]) for x in range(0, 500, 50)]
    return gpd.GeoDataFrame({"length": 54.0, "density": np.arange(10.0)}, geometry=lines, crs=32631)


FRAMES = {
    "Mean centre": lambda: states().semis.mean_centre(YEARS),
    "Median centre": lambda: sides().semis.groupby("side").median_centre(),
    "Standard deviational ellipse": lambda: sides().semis.groupby("side").ellipse(),
    "Standard distance": lambda: states().semis.standard_distance(YEARS),
    "Quantiles of the distance to the centre": lambda: deaths().semis.distance_quantiles(
        [0.5, 0.9]
    ),
    "Trajectory": lambda: states().semis.mean_centre(YEARS).semis.trajectory(),
    "Nearest neighbours": lambda: pumps().semis.nearest(k=2),
    "Nearest destination": lambda: deaths().semis.nearest(pumps()),
    "Resemblances": lambda: states().semis.resemblances(YEARS, k=2),
    "Peaks of density": lambda: density().semis.peaks(min_prominence=0),
    "Smallest areas holding a share of the total": lambda: density().semis.contours([0.5, 0.9]),
    "Discontinuities": lambda: states().semis.discontinuities("PCGDP2000", metric="ratio"),
    "Relative deviations": lambda: states().semis.deviations("PCGDP2000", region="HANSON98"),
    "Absolute deviations": lambda: counties().semis.deviations("SID74", "BIR74", kind="absolute"),
    "Count and density by zone": lambda: datasets.virginia_points().semis.count_in(
        datasets.virginia()
    ),
    "Local density": lambda: deaths().semis.local_density(50, area="bbox"),
    "Density by ring": lambda: deaths().semis.density_profile(pumps().iloc[[8]], bins=5).rings,
    "Clusters of the scan statistic": scanned,
    "Space-time clusters": lambda: scanned(
        start=pd.Timestamp("2020-03-02"), end=pd.Timestamp("2020-04-06")
    ),
    "Circles with an excess of cases": lambda: circles(excess=5.0, pvalue=[1e-6, 1e-4, 0.002]),
    "Zones of high or low risk": lambda: circles(verdict=["high", "low", "high"]).drop(
        columns="radius"
    ),
    "Hot and cold spots": lambda: circles()[["geometry"]].assign(
        statistic=1.0, pvalue=0.1, adjusted=0.1, verdict=["hot", "none", None]
    ),
    "Density along the network": streets,
    "Points moved onto the network": lambda: pumps().assign(edge=1, snap_distance=np.arange(13.0)),
}


@pytest.mark.parametrize("title", FRAMES)
def test_a_result_is_known_after_a_file_a_filter_and_a_projection(title, tmp_path):
    found = FRAMES[title]()
    before = found.copy()
    with semis.set_options(language="fr"):
        ax = plot(found)
    assert_tidy(ax)
    assert title not in words(ax)
    pd.testing.assert_frame_equal(found, before)
    found.to_file(tmp_path / "result.gpkg")
    read = gpd.read_file(tmp_path / "result.gpkg").to_crs(4326)
    assert title in words(plot(read.iloc[: len(read) // 2 + 1]))
    assert not dots(plot(found.iloc[:0]))


@pytest.mark.parametrize(
    "columns",
    [
        {"n": [3, 3, 3]},
        {"name": list("abc"), "n": [1, 2, 3], "kind": "x"},
        {"count": [1, 2, 3], "density": "low"},
    ],
)
def test_an_ordinary_frame_is_not_taken_for_a_result(columns):
    frame = gpd.GeoDataFrame(columns, geometry=shapely.points([(0, 0), (1, 2), (3, 1)]))
    assert plot(frame).get_title() == "3 points"


def test_a_central_feature_is_never_called_a_mean_centre():
    found = deaths().semis.central_feature()
    assert plot(found).get_title() == "Central feature"
    found.attrs.clear()
    assert plot(found).get_title() == "Centre"


def test_zones_that_are_peaks_are_marked_with_their_value():
    found = counties().nlargest(2, "SID74")
    found.attrs |= {"semis": "peaks", "column": "SID74"}
    assert {"Peaks (SID74)", "44", "38"} <= set(words(plot(counties(), found), draw=True))


def test_a_group_is_labelled_and_keeps_one_colour_across_layers():
    groups = sides().semis.groupby("side")
    ax = plot(groups.ellipse(), groups.mean_centre().iloc[::-1])
    outlines = ax.collections[1]
    assert (outlines.get_facecolor()[:, 3] < 0.2).all()
    np.testing.assert_allclose(outlines.get_edgecolor(), dots(ax)[0].get_facecolor()[::-1])
    assert len(np.unique(outlines.get_edgecolor(), axis=0)) == 2
    assert words(ax, draw=True).count("west") == 2  # on the map and in the legend


def test_arrows_point_along_the_trajectory():
    places = gpd.GeoDataFrame(
        geometry=shapely.points([(0, 0), (4, 0), (4, 3)]), index=[1990, 2000, 2010]
    )
    ax = plot(places.semis.trajectory())
    heads = dots(ax)[0]
    np.testing.assert_allclose(heads.get_offsets(), [(4, 0), (4, 3)])
    backwards = np.array([path.vertices[2] for path in heads.get_paths()])
    np.testing.assert_allclose(np.sign(backwards.round(9)), [(-1, 0), (0, -1)])
    assert {"1990", "2000", "2010"} <= set(words(ax))


def test_clusters_are_outlines_with_the_strongest_on_top_and_chance_dashed():
    found = scanned(start=pd.Timestamp("2020-03-02"), end=pd.Timestamp("2020-04-06"))
    ax = plot(found.iloc[::-1])
    doubtful, _, significant = ax.collections
    assert doubtful.get_linestyle()[0][1] and not significant.get_linestyle()[0][1]
    assert significant.get_paths()[-1].contains_point((0, 0))
    assert significant.get_facecolor()[:, 3].max() < 0.2
    assert "1. 30 cases, 10.0 expected 2020-03-02 – 2020-04-06 p = 0.001" in words(ax)


def test_streets_are_wider_and_darker_with_their_density():
    (lines,) = plot(streets()).findobj(LineCollection)
    assert (np.diff(lines.get_linewidth()) >= 0).all() and np.ptp(lines.get_linewidth()) > 2
    assert lines.get_color()[-1, :3].sum() < lines.get_color()[0, :3].sum()


def test_a_network_is_a_layer():
    network = semis.Network(datasets.mesa_streets())
    ax = plot(datasets.mesa_schools().to_crs(4326), network)
    assert len(ax.findobj(LineCollection)[0].get_segments()) == len(network.edges)


def test_groups_of_the_same_zones_are_small_multiples():
    edges = np.array([529_100, 529_350, 529_450, 529_700])
    zones = gpd.GeoDataFrame(
        geometry=shapely.box(edges[:-1], 180_600, edges[1:], 181_400), crs=27700
    )
    ax = plot(sides().semis.groupby("side").count_in(zones))
    assert [panel.get_title() for panel in ax.figure.axes] == ["east", "west"]
    assert_tidy(ax)


def test_a_density_is_known_after_a_geotiff(tmp_path):
    density().rio.to_raster(tmp_path / "density.tif")
    with rioxarray.open_rasterio(tmp_path / "density.tif") as read:
        assert words(plot(read)) == words(ax := plot(density()))
    assert {"Kernel density", "Density (per km²)"} <= set(words(ax))


def test_quadrats_show_each_count_in_its_cell():
    counts = datasets.crimes().semis.quadrats((0, 0, 9, 9), cell_size=3)
    ax = plot(counts)
    assert_tidy(ax)
    assert len(ax.texts) == 9
    for text in ax.texts:
        assert text.get_visible() and int(text.get_text()) == counts.sel(x=text.xy[0], y=text.xy[1])


def test_a_stack_has_one_scale_and_at_most_sixteen_panels():
    days = pd.date_range("2021-01-01", periods=30)
    cube = (density()[::2, ::2].expand_dims(time=days) * np.arange(1, 31)[:, None, None]).rename(
        "density"
    )
    ax = plot(cube, pumps())
    panels = ax.figure.axes
    assert [len(panels), panels[0].get_title(), panels[-1].get_title()] == [
        16,
        "2021-01-01",
        "2021-01-30",
    ]
    assert len({tuple(panel.collections[0].levels[1:-1]) for panel in panels}) == 1
    assert all(len(dots(panel)) == 1 for panel in panels)
    assert any("16 of 30" in text for text in words(ax))
    assert_tidy(ax)
    assert plot(cube.isel(time=1)).get_title() == "Kernel density (2021-01-02)"


def test_risk_is_red_above_one_blue_below_and_neutral_around_it():
    risk = density().copy(data=np.geomspace(0.2, 5, density().size).reshape(density().shape))
    rows = legend_rows(plot(risk.rename("risk")))
    redness = {label: np.subtract(*box.get_facecolor()[:3:2]) for label, box in rows.items()}
    assert redness["2 – 4"] > 0 == redness["0.67 – 1.5"] > redness["0.25 – 0.5"]


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
def test_a_shapefile_cuts_the_names_of_a_result_but_not_its_look(tmp_path):
    for result in (states().semis.discontinuities("PCGDP2000"), deaths().semis.median_centre()):
        result.to_file(tmp_path / "result.shp")
        read = gpd.read_file(tmp_path / "result.shp")
        assert plot(read).get_title() == plot(result).get_title()


def test_plain_points_differ_from_the_circles_under_them():
    ax = plot({"Pumps": pumps()}, ax=plot(deaths(), size="deaths"))
    assert legend_rows(ax)["Pumps"].get_marker() == "^"


def test_many_rows_with_a_count_named_n_are_not_mean_centres():
    own = deaths()[["deaths", "geometry"]].rename(columns={"deaths": "n"}).rename_axis("address")
    assert plot(own).get_title() == "324 points"
