from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import semis
from tests.network.streets import Naive, grid, lines, points_along, village
from tests.support import points

RADII = [0, 20, 50, 100, 150, 200, 310, 900]
# On junctions, at a dead end, twice at one place, and opposite each other on a block and a ring.
TIED = [(0, 0), (100, 100), (100, 100), (200, 200), (50, 0), (50, 100), (0, 50), (160, 260)]
TIED += [(290, 100), (330, 100), (400, 0), (440, 30), (200, 100), (150, 200), (100, 0)]


def k_of(frame, streets, radii=RADII, **options):
    return frame.semis.network_k(streets, radii=radii, simulations=0, **options).observed


@pytest.mark.filterwarnings("ignore:Found . duplicate")
@pytest.mark.parametrize("correction", ["ang", "none"])
@pytest.mark.parametrize(
    "frame", [points_along(village(), 25), points(TIED)], ids=["random", "tied"]
)
def test_k_is_that_of_the_naive_version(frame, correction):
    expected = Naive(village(), frame).k(RADII, correction == "ang")
    for count in (1, 3, len(RADII)):  # the last radius bounds the search
        found = k_of(frame, village(), RADII[:count], correction=correction)
        assert np.allclose(found, expected[:count], rtol=1e-9)
    turned = [s.rotate(33, (0, 0)).translate(5e5, 7e6).to_frame() for s in (frame[::-1], village())]
    assert np.allclose(k_of(*turned, correction=correction), expected, rtol=1e-8)


def test_weights_and_a_second_type():
    frame, weight = points_along(village(), 20), np.arange(20.0)
    naive = Naive(village(), frame)
    assert np.allclose(k_of(frame, village(), weight=1e200 * weight), naive.k(RADII, weight=weight))
    assert np.allclose(k_of(frame[:8], village(), other=frame[8:]), naive.k(RADII, focal=8))
    labelled = frame[:8].semis.network_k(village(), radii=RADII, other=frame[8:], null="labels")
    assert np.allclose(labelled.expected, naive.k(RADII))


def test_many_points_on_one_road():
    x = np.random.default_rng(0).uniform(0, 1000, 600)
    gaps = np.abs(x[:, None] - x)
    places = np.maximum((x[:, None] - gaps > 0).astype(int) + (x[:, None] + gaps < 1000), 1)
    expected = [((gaps <= r) / places).sum() - 300 for r in (5, 80)]
    found = k_of(points(x, 0 * x), lines([(0, 0), (1000, 0)]), [5, 80])
    assert np.allclose(found, np.multiply(expected, 1000 / 600 / 599))


@pytest.mark.parametrize("correction", ["ang", "none"])
def test_random_points_follow_the_expected_curve(correction):
    streets = grid(8, jitter=30)
    patterns = (points_along(streets, 1500, seed) for seed in range(6))
    curves = [p.semis.network_k(streets, correction=correction, simulations=0) for p in patterns]
    curve, mean = curves[0], np.mean([curve.observed for curve in curves], axis=0)
    assert np.allclose(mean[10:], curve.expected[10:], rtol=0.02)
    assert np.array_equal(curve.expected, curve.r) == (correction == "ang")


def test_verdicts():
    streets = semis.Network(grid(6))
    scattered = points_along(grid(6), 150)
    test = {"simulations": 39, "rng": 0}
    assert scattered.semis.network_k(streets, **test).verdict == "random"
    west = scattered.cx[:250, :]
    clustered = west.semis.network_k(streets, **test)
    assert "clustered along the network" in repr(clustered)
    middles = grid(6).centroid.to_frame()
    assert middles.semis.network_k(streets, radii=[40, 80], **test).verdict == "regular"
    east = scattered.drop(west.index)
    assert west.semis.network_k(streets, other=east, null="labels", **test).verdict == "regular"
    heavy = scattered.index.isin(west.index) * 9 + 1
    assert (
        scattered.semis.network_k(streets, weight=heavy, null="labels", **test).verdict
        == "clustered"
    )


def test_a_seed_keeps_its_digits_wherever_it_runs_and_however_streets_are_cut():
    frame, test = points_along(village(), 300), {"simulations": 5, "rng": 1}
    one = frame.semis.network_k(village(), workers=1, **test).to_frame()
    with ThreadPoolExecutor(2) as executor:
        assert frame.semis.network_k(village(), executor=executor, **test).to_frame().equals(one)
    cut = village().segmentize(7)[::-1]
    pd.testing.assert_frame_equal(frame.semis.network_k(cut, **test).to_frame(), one)


def test_points_that_meet_on_the_network_are_counted():
    with pytest.warns(semis.SemisWarning, match="1 duplicate"):
        k_of(points([30, 30, 70], [95, 105, 100]), village())
    with pytest.warns(semis.SemisWarning, match="1 point.*other="):
        k_of(points([30, 70], [95, 100]), village(), other=points([30], [105]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"null": "labels"}, "other= or weight="),
        ({"correction": "isotropic"}, "'ang'"),
        ({"radii": [3, 1]}, "increasing"),
        ({"weight": [1, 0, 0]}, "two points"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(semis.SemisError, match=message):
        points_along(village(), 3).semis.network_k(village(), **options)


@pytest.mark.parametrize("null", ["random", "labels"])
def test_the_sentence_of_two_types_says_what_random_places_cannot_show(null):
    streets = semis.Network(semis.datasets.snow_streets(), tolerance=1, crossings="all")
    first, second = (semis.simulate(streets, 20, rng=seed) for seed in (0, 1))
    curve = first.semis.network_k(streets, other=second, null=null, simulations=39, rng=0)
    assert ("cluster by themselves" in " ".join(repr(curve).split())) == (null == "random")
