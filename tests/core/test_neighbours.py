from contextlib import closing

import geopandas as gpd
import libpysal
import numpy as np
import pandas as pd
import pytest
import shapely
from libpysal.graph import Graph
from scipy import sparse

import semis
from semis import SemisError, SemisWarning
from semis.core.neighbours import read_neighbours, restrict_to_rows
from tests.support import points

REGIONS = semis.datasets.thirty_regions()
QUEEN = Graph.build_contiguity(REGIONS, rook=False)


def touching(frame):
    shapes = np.array(frame.geometry)
    return shapely.touches(shapes[:, None].copy(), shapes)


MATRIX = touching(REGIONS)
TABLE = pd.DataFrame(MATRIX, REGIONS.index, REGIONS.index)


@pytest.mark.parametrize(
    "w",
    [None, "queen", QUEEN, QUEEN.to_W(), TABLE, TABLE.iloc[::-1].astype("Int64"), QUEEN.neighbors],
)
def test_labels_are_matched_after_shuffling_and_filtering(w):
    frame = REGIONS.sample(22, random_state=0)
    np.testing.assert_array_equal(read_neighbours(frame, w).toarray(), touching(frame))


def test_plain_ids_match_by_position():
    w = Graph.build_contiguity(REGIONS.reset_index(), rook=False)
    np.testing.assert_array_equal(read_neighbours(REGIONS, w).toarray(), touching(REGIONS))


def test_two_possible_readings_use_labels_and_warn():
    frame = REGIONS.reset_index()
    w, shuffled = Graph.build_contiguity(frame, rook=False), frame.sample(frac=1, random_state=0)
    with pytest.warns(SemisWarning, match="matched by label"):
        np.testing.assert_array_equal(read_neighbours(shuffled, w).toarray(), touching(shuffled))


def test_weights_are_used_as_given():
    np.testing.assert_allclose(read_neighbours(REGIONS, QUEEN.transform("r")).sum(axis=1), 1)


def test_rook_needs_a_length_but_no_common_vertex():
    boxes = [shapely.box(0, 0, 1, 3), shapely.box(1, 1, 2, 2), shapely.box(2, 2, 3, 3)]
    matrix = read_neighbours(gpd.GeoDataFrame(geometry=boxes), "rook")
    assert matrix.toarray().tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 0]]
    with pytest.warns(SemisWarning, match="1 island"):
        restrict_to_rows(matrix, np.arange(3))


@pytest.mark.parametrize(
    ("frame", "w", "message"),
    [
        (REGIONS.rename(index={"A1": "Z9"}), QUEEN, "'Z9'.*'A1'"),
        (REGIONS.rename(index={"A1": "A2"}), QUEEN, "repeats 'A2'"),
        (REGIONS, "bishop", "'queen', 'rook'"),
        (REGIONS, 3, "libpysal Graph or W"),
        (REGIONS, MATRIX[1:, 1:], "29 rows and the frame has 30"),
        (REGIONS, np.ones(30), "square"),
        (REGIONS, TABLE.reset_index(), "set_index"),
        (REGIONS, TABLE.set_axis(range(30), axis=1), "labels of its rows"),
        (REGIONS, TABLE.where(TABLE), "missing weights"),
        (REGIONS, TABLE.astype(str), "numbers alone"),
        (REGIONS, {"A1": "A2"}, "list of neighbours"),
        (REGIONS, dict(QUEEN.neighbors) | {"A1": ["a2"]}, "'a2'"),
        (REGIONS.set_geometry(REGIONS.centroid), None, "build_knn"),
    ],
)
def test_bad_weights(frame, w, message):
    with pytest.raises(SemisError, match=message):
        read_neighbours(frame, w)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.lil_matrix, np.ndarray.tolist])
def test_a_matrix_is_matched_by_position(form):
    frame = REGIONS.set_axis(np.arange(30) // 2)
    np.testing.assert_array_equal(read_neighbours(frame, form(MATRIX)).toarray(), MATRIX)


def test_groups_take_their_part_of_a_matrix():
    frame = REGIONS.assign(v=np.arange(30) % 7, half=np.arange(30) // 15)
    found, expected = (
        frame.semis.groupby("half").moran(w, "v", permutations=0) for w in (MATRIX, "queen")
    )
    pd.testing.assert_frame_equal(found, expected)


def test_a_dict_may_hold_weights():
    matrix = read_neighbours(pd.DataFrame(index=["b", "a"]), {"a": {"b": 2}, "b": ["a", "a"]})
    assert matrix.toarray().tolist() == [[0, 1], [2, 0]]


def test_ids_as_text_match_numbers(tmp_path):
    frame = REGIONS.set_axis(np.arange(30)[::-1] + 1001)
    with closing(libpysal.io.open(str(tmp_path / "w.gal"), "w")) as file:
        file.write(Graph.build_contiguity(frame, rook=False).to_W())
    with closing(libpysal.io.open(str(tmp_path / "w.gal"))) as file:
        w = file.read()
    header_as_text = pd.DataFrame(MATRIX, frame.index, [f"0{label}" for label in frame.index])
    for given in (w, header_as_text):
        np.testing.assert_array_equal(read_neighbours(frame, given).toarray(), MATRIX)
    assert read_neighbours(frame.rename(index=str), header_as_text).nnz == MATRIX.sum()


def test_a_fresh_index_shorter_than_w_warns():
    frame = REGIONS.reset_index()
    w = Graph.build_contiguity(frame, rook=False)
    with pytest.warns(SemisWarning, match="30 units but the frame has 29"):
        read_neighbours(frame.drop(3).reset_index(drop=True), w)
    assert read_neighbours(frame.drop(3), w).shape == (29, 29)
    assert read_neighbours(frame[:9], w.subgraph(frame.index[:9])).shape == (9, 9)


def test_delaunay_links_the_points_whose_voronoi_cells_touch():
    xy = np.random.default_rng(0).random((40, 2))
    box = shapely.box(-1e4, -1e4, 1e4, 1e4)
    cells = shapely.voronoi_polygons(shapely.multipoints(xy), extend_to=box, ordered=True)
    expected = touching(gpd.GeoDataFrame(geometry=list(cells.geoms)))
    np.testing.assert_array_equal(read_neighbours(points(xy + 7e6), "delaunay").toarray(), expected)


def test_delaunay_on_twins_a_line_and_a_lattice():
    matrix = read_neighbours(points([2, 0, 1, 0, np.nan], [2, 0, 1, 0, 0]), "delaunay").toarray()
    assert [np.flatnonzero(row).tolist() for row in matrix] == [[2], [2, 3], [0, 1, 3], [1, 2], []]
    lattice = points(np.mgrid[:5, :5].reshape(2, -1).T)
    forwards, backwards = (
        read_neighbours(f, "delaunay").toarray() for f in (lattice, lattice[::-1])
    )
    np.testing.assert_array_equal(forwards, backwards[::-1, ::-1])


@pytest.mark.parametrize("angle", [0, 30])
@pytest.mark.parametrize("hair", [1e-7, 1e-3])
def test_corners_that_overlap_by_a_hair_are_no_border(angle, hair):
    y, x = np.divmod(np.arange(9), 3)
    cells = gpd.GeoSeries(shapely.box(x, y, x + 1, y + 1))
    sloppy = cells.buffer(hair, join_style="mitre").rotate(angle, origin=(0, 0))
    found = read_neighbours(sloppy.to_frame(), "rook").toarray()
    np.testing.assert_array_equal(found, abs(x - x[:, None]) + abs(y - y[:, None]) == 1)


def test_a_stray_line_makes_no_link():
    spiked = shapely.GeometryCollection(
        [shapely.box(0, 0, 1, 1), shapely.LineString([(1, 0), (5, 0)])]
    )
    frame = gpd.GeoDataFrame(geometry=[spiked, shapely.box(4, 0, 5, 1)])
    assert read_neighbours(frame, "queen").nnz == 0


@pytest.mark.parametrize("west", [-180, 0])
def test_a_map_of_the_world_closes_on_itself(west):
    x = np.arange(west, west + 360, 30)
    ring = gpd.GeoDataFrame(geometry=shapely.box(x, 0, x + 30, 10), crs=4326)
    assert read_neighbours(ring, "rook").sum(axis=1).tolist() == [2] * 12


@pytest.mark.parametrize("separator", [" ", ", ", ";", None])
def test_a_column_may_list_the_neighbours(separator):
    lists = [np.flatnonzero(row) + 1 for row in MATRIX]
    column = [separator.join(map(str, ids)) if separator else list(ids) for ids in lists]
    frame = pd.DataFrame({"next to": column, "v": np.arange(30) % 7}, index=range(1, 31))
    for w in ("next to", frame["next to"][::-1]):
        np.testing.assert_array_equal(read_neighbours(frame, w).toarray(), MATRIX)
    expected = semis.geary(frame, MATRIX, "v", permutations=0).statistic
    assert semis.geary(frame, "next to", "v", permutations=0).statistic == expected
    with pytest.warns(SemisWarning, match="1 neighbour.*30"):
        np.testing.assert_array_equal(
            read_neighbours(frame[:29], "next to").toarray(), MATRIX[:29, :29]
        )


def test_a_variable_is_not_taken_for_neighbours():
    frame = pd.DataFrame({"v": [1, 2, 0], "name": list("abc"), "w": ["1", None, "0 1"]})
    assert read_neighbours(frame, "w").toarray().tolist() == [[0, 1, 0], [0, 0, 0], [1, 1, 0]]
    for column in ("v", "name"):
        with pytest.raises(SemisError, match="first argument is w"):
            read_neighbours(frame, column)


def test_inverse_distances_are_weights_despite_their_diagonal():
    frame = semis.simulate((0, 0, 1, 1), 20, rng=0)
    frame["east"], inverse = frame.geometry.x, 1 / frame.semis.distances()
    found, expected = (
        frame.semis.moran(w, "east", permutations=0).statistic
        for w in (inverse, inverse.replace(np.inf, 0))
    )
    assert found == expected


ROW_OF_SIX = gpd.GeoDataFrame(geometry=[shapely.box(i, 0, i + 1, 1) for i in range(6)])
UPHILL = {i: {j: 1.0 + 9 * (j > i) for j in (i - 1, i + 1) if 0 <= j < 6} for i in range(6)}


def test_blanks_in_lists_of_neighbours_make_no_link():
    wide = pd.DataFrame({"first": [1, 0, 1, 2, 3, 4], "second": [None, 2, 3, 4, 5, None]})
    found = read_neighbours(ROW_OF_SIX, pd.Series(wide.values.tolist()))
    assert (found.toarray() == np.eye(6, k=1) + np.eye(6, k=-1)).all()
    with pytest.raises(SemisError, match="flat list"):
        read_neighbours(ROW_OF_SIX, pd.Series([[[1]]] * 6))


@pytest.mark.parametrize("w", [pd.Series(UPHILL), {i: pd.Series(d) for i, d in UPHILL.items()}])
def test_weights_in_pandas_objects_are_kept(w):
    expected = 10 * np.eye(6, k=1) + np.eye(6, k=-1)
    assert (read_neighbours(ROW_OF_SIX, w).toarray() == expected).all()


def test_a_table_that_repeats_its_polygons_is_noticed():
    with pytest.warns(SemisWarning, match="6 row.s. repeat the polygon"):
        read_neighbours(pd.concat([ROW_OF_SIX] * 2, ignore_index=True), "queen")
    halves = [shapely.Polygon([(0, 0), corner, (1, 1)]) for corner in ((0, 1), (1, 0))]
    assert read_neighbours(gpd.GeoDataFrame(geometry=halves), "queen").nnz == 2
