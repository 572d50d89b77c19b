"""Classes, circles, texts and the page, on any frame or grid."""

import io
import pickle
import subprocess
import sys

import geopandas as gpd
import mapclassify
import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from matplotlib.legend import Legend
from matplotlib.patches import Circle

import semis
from semis import datasets, plot
from tests.plotting.figures import assert_tidy, dots, legend_rows, texts, words


@pytest.fixture
def squares():
    rng = np.random.default_rng(0)
    x, y = np.mgrid[:8, :6].reshape(2, -1) * 1000 + [[500_000], [5_000_000]]
    columns = {"rate": rng.lognormal(3, 1, 48), "pop": rng.integers(1, 50_000, 48)}
    return gpd.GeoDataFrame(columns, geometry=shapely.box(x, y, x + 1000, y + 1000), crs=32631)


def grid_of(values, **details):
    y, x = (np.arange(n) + 0.5 for n in np.shape(values))
    return xr.DataArray(values, {"y": y, "x": x}, **details)


def limits_of(label):
    parts = label.replace(",", "").replace("−", "-").replace(" to ", " – ").split(" – ")
    return float(parts[0]), float(parts[-1])


@pytest.mark.parametrize(
    "values",
    [
        np.random.default_rng(1).lognormal(0, 3, 48),
        np.random.default_rng(2).normal(0, 1e-7, 48),
        np.random.default_rng(3).poisson(0.6, 48),
        1e6 + np.random.default_rng(4).random(48),
        -np.random.default_rng(5).random(48),
        np.full(48, 2.5),
        np.arange(48) % 2,
    ],
    ids=["skewed", "signed", "counts", "far from 0", "negative", "constant", "two values"],
)
def test_each_value_has_the_colour_of_the_class_that_the_legend_gives_it(squares, values):
    ax = plot(squares, column=values)
    ranges = {box.get_facecolor(): limits_of(label) for label, box in legend_rows(ax).items()}
    assert len(ranges) == len(legend_rows(ax)) >= min(len(set(values)), 3)
    for colour, value in zip(ax.collections[0].get_facecolor(), values, strict=True):
        low, high = ranges[tuple(colour)]
        assert low <= value <= high


@pytest.mark.parametrize("scheme", ["quantiles", "equal_interval", "StdMean", [10, 20, 50]])
def test_classes_are_those_of_mapclassify(squares, scheme):
    name, extra = (scheme, {}) if isinstance(scheme, str) else ("UserDefined", {"bins": scheme})
    expected = mapclassify.classify(squares.rate, name.replace("_", ""), k=4, **extra).yb
    colours = plot(squares, column="rate", scheme=scheme, k=4).collections[0].get_facecolor()
    darkness = -colours[:, :3].sum(axis=1)
    ranks = [np.unique(v, return_inverse=True)[1] for v in (darkness, expected)]
    np.testing.assert_array_equal(*ranks)


def test_the_same_limits_give_the_same_colours_on_every_map(squares):
    whole, part = (
        legend_rows(plot(f, column="rate", scheme=[10, 20, 50]))
        for f in (squares, squares[squares.rate < 20])
    )
    assert list(whole) == ["> 50", "20 – 50", "10 – 20", "≤ 10"] and list(part) == list(whole)[1:]
    assert all(box.get_facecolor() == whole[label].get_facecolor() for label, box in part.items())


def test_a_skewed_density_shows_its_background_as_well_as_its_peak():
    y, x = np.mgrid[:60, :60]
    values = 1e4 * np.exp(-((x - 30) ** 2 + (y - 30) ** 2) / 4) + 2.0 ** (x / 12)
    levels = plot(grid_of(values, name="density")).collections[0].levels
    counts = np.histogram(values, levels)[0]
    assert len(counts) >= 4 and counts.max() < 0.6 * values.size and counts[-1] < 40


def test_circles_have_the_area_of_their_value_in_the_map_and_in_the_legend(squares):
    ax = plot(squares, size="pop", column="rate")
    (circles,) = dots(ax)
    ordered = squares.sort_values("pop", ascending=False)
    per_unit = circles.get_sizes() / ordered["pop"].to_numpy()
    np.testing.assert_allclose(per_unit, per_unit[0])
    np.testing.assert_allclose(circles.get_offsets(), ordered.centroid.get_coordinates())
    assert len(np.unique(circles.get_facecolor(), axis=0)) > 3
    nested = [(2 * circle.radius) ** 2 / per_unit[0] for circle in ax.findobj(Circle)]
    assert len(nested) == 3 and {f"{value:,.0f}" for value in nested} <= set(words(ax))


def test_missing_values_shapes_and_signs_are_told_apart(squares):
    squares.loc[0, "rate"], squares.loc[1, "rate"], squares.loc[2, "geometry"] = (
        np.nan,
        np.inf,
        None,
    )
    ax = plot(squares, column="rate")
    assert "No value" in legend_rows(ax) and len(ax.collections[1].get_paths()) == 2
    rows = legend_rows(plot(squares, size=np.r_[np.nan, 0, np.arange(46.0) - 20.5]))
    assert set(rows) == {"Positive", "Negative", "0", "No value"}


@pytest.mark.parametrize(
    ("values", "label"),
    [
        (["_a", "b", None] * 16, "_a"),
        (np.arange(48) < 9, "Yes"),
        (pd.Categorical(["low", "high"] * 24, ["low", "high"], ordered=True), "low"),
        (pd.array([1, None, 3] * 16, dtype="Int64"), "No value"),
        ([f"kind {i}" for i in range(48)], "Others"),
        (pd.date_range("2020-01-01", periods=48, tz="UTC"), "2020-01-01 – 2020-01-10"),
        (pd.Series(np.arange(48) % 9, name="region"), "8"),
    ],
)
def test_other_kinds_of_column(squares, values, label):
    ax = plot(
        squares.assign(kind=values), column=values if isinstance(values, pd.Series) else "kind"
    )
    assert label in legend_rows(ax)
    assert_tidy(ax)


def test_users_text_stays_text(squares):
    text = r"$ per $_{ <b>x</b>"
    ax = plot(squares.assign(**{text: text}), {text: squares.centroid}, column=text, source=text)
    grid = grid_of(np.eye(3), name=text, attrs={"units": text}).expand_dims(kind=[text, "b"])
    for drawn in (ax, plot(grid), plot(squares.assign(**{text: 1}), size=text)):
        marked = [found for found in texts(drawn) if "$" in found.get_text()]
        assert len(marked) >= 2 and not any(found.get_parse_math() for found in marked)
    assert ax.get_title() == text and any(line.endswith(f"Source: {text}") for line in words(ax))


def test_french_words_and_numbers_are_kept_when_the_figure_is_drawn_later(squares):
    with semis.set_options(language="fr"):
        ax = plot(squares, column="pop", scheme=[2413.5], source="Insee")
        plane = plot(gpd.GeoSeries(shapely.points([(0, 0), (0.5, 0.5)])))
    assert "Source : Insee" in " ".join(words(ax)) and "> 2 413,5" in legend_rows(ax)
    assert "0,2" in [tick.get_text() for tick in plane.get_xticklabels()]
    assert not len(ax.get_xticks())


@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
def test_maps_stay_in_their_own_room_of_a_figure(squares, layout):
    figure, (a, b, c) = plt.subplots(1, 3, figsize=(12, 3.6), layout=layout)
    long = "A title that is far too long for one third of a page, and goes on"
    assert plot(squares, column="rate", size="pop", title=long, source=long * 2, ax=a) is a
    plot(squares.assign(other=squares.rate * 2), column=["rate", "other"], ax=b)
    plot(datasets.crimes(), size="x", ax=c)
    assert_tidy(a)
    figure.set_dpi(200)
    assert_tidy(a)


@pytest.mark.parametrize("stretch", [(1, 40), (40, 1)])
def test_a_long_thin_country_leaves_room_for_everything(squares, stretch):
    thin = squares.set_geometry(squares.scale(*stretch, origin=(500_000, 5_000_000)))
    assert_tidy(plot(thin, column="rate", size="pop", source="A national statistical office, 2020"))


def test_layers_added_later_join_the_legend_and_keep_the_title_and_the_zoom(squares):
    ax = plot(squares, column="rate")
    ax.set(title="Mine", xlim=(501_000, 504_000))
    plot(squares.to_crs(4326).semis.mean_centre(), ax=ax)
    assert ax.get_title() == "Mine" and ax.get_xlim() == (501_000, 504_000)
    assert len(ax.findobj(Legend)) == 2 and "Mean centre" in legend_rows(ax)
    ax = pickle.loads(pickle.dumps(ax))
    ax.figure.savefig(io.BytesIO(), format="svg", bbox_inches="tight")
    ax.clear()
    assert plot(squares, ax=ax).get_title() == "48 polygons" and not legend_rows(ax)


def test_many_points_are_all_drawn_in_few_batches():
    x, y = np.random.default_rng(0).normal(size=(2, 30_000))
    batches = dots(
        plot(gpd.GeoDataFrame({"east": x > 0}, geometry=shapely.points(x, y)), column="east")
    )
    assert sum(len(batch.get_offsets()) for batch in batches) == 30_000 and len(batches) <= 16
    for batch in batches:
        red, _, blue, _ = batch.get_facecolor()[0]
        assert ((batch.get_offsets()[:, 0] > 0) == (red > blue)).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: plot(f, column="rat"), "Did you mean 'rate'"),
        (lambda f: plot(f, "rate"), "column= or size="),
        (lambda f: plot(f, column="rate", scheme="best"), "Choose one of"),
        (lambda f: plot(f, column="rate", scheme=5), "k="),
        (lambda f: plot(f, scheme="quantiles"), "column="),
        (lambda f: plot(f, column="rate", cmap="rainy"), "colour maps"),
        (lambda f: plot(f.assign(name="a"), size="name"), "must hold numbers"),
        (lambda f: plot(pd.DataFrame(f)), "needs geometry"),
        (lambda f: plot(grid_of(np.eye(2)), size="pop"), "a grid has none"),
        (lambda f: plot(datasets.crimes(), f), "set_crs"),
        (lambda f: plot(f.set_crs(4326, allow_override=True)), "cannot be degrees"),
        (lambda f: plot(f, ax=[1, 2]), "one matplotlib Axes"),
    ],
)
def test_bad_input_is_named_and_opens_no_figure(squares, call, message):
    with pytest.raises(semis.SemisError, match=message):
        call(squares)
    assert not plt.get_fignums()


def test_no_global_state_is_changed(squares):
    before = dict(matplotlib.rcParams)
    plot(squares, column="rate", size="pop").figure.canvas.draw()
    assert dict(matplotlib.rcParams) == before


def test_importing_semis_loads_no_drawing_library():
    code = "import sys, semis; print({'matplotlib', 'mapclassify', 'folium'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_years_have_no_separator():
    assert "1961 – 1965" in legend_rows(datasets.burkitt().semis.plot(column="year"))


@pytest.mark.filterwarnings("ignore:The network is in")
def test_rows_that_reach_no_neighbour_are_counted_on_the_map():
    found = datasets.snow_deaths().semis.nearest(
        datasets.snow_pumps(), network=datasets.snow_streets()
    )
    lost = np.isinf(found["distance"]).sum()
    assert f"{lost} row(s) reach no neighbour" in " ".join(words(found.semis.plot()))
