"""Geary and Moran beside sm-rust and esda, the variogram beside gstat, and large maps."""

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import semis
from tests.benchmarks.harness import Job, Peer, in_python, in_r, released
from tests.benchmarks.patterns import CRS, SIDE, coordinates
from tests.support import points

REGIONS_PER_SIDE = 10


def attributes(xy):
    rng = np.random.default_rng(1)
    column, row = (np.clip(xy / SIDE, 0, 0.999) * REGIONS_PER_SIDE).astype(int).T
    return {
        "value": 10 + np.sin(xy[:, 0] / SIDE * 9) + rng.normal(size=len(xy)),
        "pop": rng.integers(1, 1000, len(xy)),
        "region": row * REGIONS_PER_SIDE + column,
    }


def sites(n):
    xy = coordinates(n)
    return points(xy, crs=CRS, **attributes(xy))


def graph(first, second):
    """From each pair once, without libpysal's slower builders."""
    from libpysal.graph import Graph

    focal, neighbour = np.r_[first, second], np.r_[second, first]
    order, ids = np.lexsort((neighbour, focal)), np.arange(focal.max() + 1)
    index = pd.MultiIndex([ids, ids], [focal[order], neighbour[order]], names=["focal", "neighbor"])
    return Graph(pd.Series(1.0, index, name="weight"), is_sorted=True)


def lattice(n):
    """Points on a square grid, with queen weights."""
    side = round(n**0.5)
    cell = np.arange(side**2, dtype=np.int32).reshape(side, side)
    first = [cell[:, :-1], cell[:-1], cell[:-1, :-1], cell[:-1, 1:]]
    second = [cell[:, 1:], cell[1:], cell[1:, 1:], cell[1:, :-1]]
    w = graph(*(np.concatenate([part.ravel() for part in side]) for side in (first, second)))
    xy = np.column_stack(np.divmod(cell.ravel(), side)) * SIDE / side
    return points(xy, crs=CRS, **attributes(xy)), w


def cells(n):
    """Voronoi polygons in random order, with their contiguity."""
    xy, square = coordinates(n), shapely.box(0, 0, SIDE, SIDE)
    polygons = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(xy), ordered=True))
    beyond = ~shapely.contains_properly(square, polygons)
    polygons[beyond] = shapely.intersection(polygons[beyond], square)
    first, second = shapely.STRtree(polygons).query(polygons, predicate="intersects")
    w = graph(first[first < second], second[first < second])
    return gpd.GeoDataFrame(attributes(xy), geometry=polygons, crs=CRS), w


def with_old_weights(n):
    frame, w = lattice(n)
    return frame, w, w.to_W()


def with_standardised_rows(n):
    frame, w = lattice(n)
    return frame, w.transform("r")


def esda_geary(data):
    import esda

    found = esda.Geary(data[0]["value"], data[2], transformation="b", permutations=999)
    return found.C, found.z_rand


def nearest_eight(n):
    """Points in random order, each with its eight nearest."""
    from scipy.sparse import csr_array
    from scipy.spatial import KDTree

    frame = sites(n)
    xy = frame.get_coordinates().to_numpy()
    nearest = KDTree(xy).query(xy, 9)[1][:, 1:]
    return frame, csr_array((np.ones(8 * n), nearest.ravel(), 8 * np.arange(n + 1)), (n, n))


def sm_rust(index, on_lattice, data):
    """It takes no graph, so its time includes the search for neighbours, about a tenth."""
    from sm_rust import _native

    x, y = np.ascontiguousarray(data[0].get_coordinates().to_numpy().T)
    rule = _native.Neighbors
    neighbours = rule.radius(1.5 * (y[1] - y[0])) if on_lattice else rule.knn(8)
    test = _native.compute_geary_c_py if index == "geary" else _native.compute_moran_i_py
    values = data[0]["value"].to_numpy()
    found = test(_native.cells_from_coords_py(x, y), values, neighbours, 999, 0)
    return found.c if index == "geary" else found.i


def beside_sm_rust(index, on_lattice, rtol=1e-8):
    def agrees(ours, theirs):
        return np.isclose(ours.statistic, theirs, rtol=rtol)

    return Peer("sm-rust", in_python(partial(sm_rust, index, on_lattice)), agrees, 4)


def autocorrelation(index, data):
    return getattr(semis, index)(data[0], data[1], "value", rng=0)


def cells_with_gaps(n):
    frame = cells(n)[0]
    return frame.set_geometry(frame.buffer(-1, join_style="mitre"))


def cells_with_slivers(n):
    """Winding outlines of about fifty vertices, each drawn a little off its neighbours'."""
    frame = cells(n)[0]
    fine = shapely.segmentize(np.asarray(frame.geometry), SIDE / n**0.5 / 12)
    xy, unit = shapely.get_coordinates(fine, return_index=True)
    xy += 20 * np.sin(xy[:, ::-1] / 65) + np.random.default_rng(0).normal(0, 0.5, (n, 2))[unit]
    return frame.set_geometry(shapely.set_coordinates(fine, xy), crs=CRS)


def bridged_borders(frame):
    borders = semis.discontinuities(frame, "value", tolerance=5)
    return borders[["focal", "neighbor", "dissimilarity", "length"]].to_numpy()


def twenty_regions(data):
    return semis.homogeneous_regions(*data, "value", n_regions=20).to_numpy()


def beside_the_release(name, prepare, call):
    def agrees(ours, theirs):
        return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=1e-9)

    return Job(name, "peers", prepare, call, [Peer("semis 0.1", released(call), agrees, 3)])


def gstat_variogram(frame):
    return in_r(
        "gstat",
        "sites <- setNames(data.frame(table), c('x', 'y', 'value'))",
        "variogram(value ~ 1, ~ x + y, sites, cutoff = 45000, width = 3000)",
        "c(result$np, result$dist, result$gamma)",
        table=np.column_stack([frame.geometry.x, frame.geometry.y, frame["value"]]),
    )


def variogram(frame):
    return semis.variogram(frame, "value", max_distance=45_000)


ON_POLYGONS = {
    "deviations": lambda f, w: semis.deviations(f, "value", "pop", region="region", w=w),
    "discontinuities": lambda f, w: semis.discontinuities(f, "value", w=w, region="region"),
    "territorial_autocorrelation": lambda f, w: semis.territorial_autocorrelation(
        f, "region", "value", rng=0
    ),
    "spatial_autocorrelation": lambda f, w: semis.spatial_autocorrelation(f, w, "value", rng=0),
    "border_effect": lambda f, w: semis.border_effect(f, w, "region", "value", rng=0),
    "geary": lambda f, w: semis.geary(f, w, "value", rng=0),
    "correlogram": lambda f, w: semis.correlogram(f, w, "value", permutations=99, rng=0),
    "resemblances": lambda f, w: semis.resemblances(f, ["value", "pop"], k=3),
    "homogeneous_regions": lambda f, w: semis.homogeneous_regions(f, w, "value", n_regions=20),
}


def on_polygons(method, n, section, name, seconds=None):
    call = ON_POLYGONS[method]
    return Job(name, section, partial(cells, n), lambda data: call(*data), seconds=seconds)


JOBS = [
    Job(
        "Geary, 100,000 units, 999 permutations",
        "peers",
        partial(with_old_weights, 100_000),
        partial(autocorrelation, "geary"),
        [
            # It standardises the rows, which differs from binary weights on the lattice's edge.
            beside_sm_rust("geary", True, rtol=1e-4),
            Peer(
                "esda",
                in_python(esda_geary),
                lambda ours, theirs: np.allclose([ours.statistic, ours.z], theirs, rtol=1e-8),
                10,
            ),
        ],
    ),
    Job(
        "Moran, 100,000 units, 999 permutations",
        "peers",
        partial(with_standardised_rows, 100_000),
        partial(autocorrelation, "moran"),
        [beside_sm_rust("moran", True)],
    ),
    Job(
        "Geary, 100,000 scattered points, 8 nearest, 999 permutations",
        "peers",
        partial(nearest_eight, 100_000),
        partial(autocorrelation, "geary"),
        [beside_sm_rust("geary", False)],
    ),
    beside_the_release(
        "homogeneous_regions, 100,000 polygons", partial(cells, 100_000), twenty_regions
    ),
    beside_the_release(
        "discontinuities, 20,000 polygons with gaps",
        partial(cells_with_gaps, 20_000),
        bridged_borders,
    ),
    beside_the_release(
        "discontinuities, 20,000 detailed polygons with slivers",
        partial(cells_with_slivers, 20_000),
        bridged_borders,
    ),
    Job(
        "Variogram, 20,000 points",
        "peers",
        partial(sites, 20_000),
        variogram,
        [
            Peer(
                "gstat",
                gstat_variogram,
                lambda ours, theirs: np.allclose(
                    np.r_[ours.pairs, ours.distance, ours.observed], theirs, rtol=1e-9
                ),
                8,
            )
        ],
    ),
    *(
        Job(
            f"{method.__name__} of a million units, no permutation",
            "limits",
            partial(lattice, 1_000_000),
            lambda data, method=method: method(*data, "value", permutations=0),
            seconds=1,
        )
        for method in (semis.geary, semis.moran)
    ),
    *(
        on_polygons(method, 100_000, "limits", f"{method} of 100,000 polygons", seconds=10)
        for method in list(ON_POLYGONS)[:4]
    ),
    *(
        on_polygons(method, n, "growth", f"{method}, {n:,}")
        for method in ON_POLYGONS
        for n in (10_000, 100_000)
    ),
    *(Job(f"variogram, {n:,}", "growth", partial(sites, n), variogram) for n in (10_000, 100_000)),
]
