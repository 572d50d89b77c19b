import pytest

import semis
from tests.support import HOLED


@pytest.mark.parametrize(
    ("process", "verdict"),
    [("random", "random"), ("clustered", "clustered"), ("triangular", "regular")],
)
def test_the_verdict_names_the_process(process, verdict):
    summary = semis.simulate(HOLED, 200, process=process, rng=0).semis.describe(HOLED, rng=0)
    assert verdict in (summary.verdict, summary.nn_index.verdict)
    assert summary.quadrat_test.verdict == verdict


def test_it_gathers_what_the_single_methods_give():
    frame = semis.datasets.snow_deaths().drop_duplicates("geometry")
    summary = frame.semis.describe("hull", weight="deaths", simulations=0)
    assert summary.median_centre.equals(frame.semis.median_centre("deaths"))
    assert summary.ellipse.equals(frame.semis.ellipse("deaths"))
    assert summary.kde.equals(frame.semis.kde(weight="deaths", area="hull"))
    curve = frame.semis.ripley_l("hull", weight="deaths", simulations=0)
    assert summary.ripley_l.observed == pytest.approx(curve.observed)
    row = summary.to_frame().iloc[0]
    assert row["standard_distance"] == frame.semis.standard_distance("deaths")["distance"].item()
    assert row["nn_ratio"] == frame.semis.nn_index("hull").statistic
    assert row["quadrat_pvalue"] == frame.semis.quadrat_test("hull").pvalue
    assert row["density"] == pytest.approx(row["total"] / frame.union_all().convex_hull.area * 1e6)


@pytest.mark.parametrize("weight", [None, "size"])
def test_the_map_shows_many_points_and_their_weights(weight):
    frame = semis.simulate(HOLED, 12_000, rng=0).assign(size=lambda f: 1 + f.geometry.x)
    ax = frame.semis.describe(HOLED, weight=weight, simulations=0).plot()
    (dots,) = (marks for marks in ax.collections if len(marks.get_offsets()) == 10_000)
    assert (len(set(dots.get_sizes())) > 1) == (weight is not None)


def test_french_coordinates_are_not_parted_by_a_comma():
    summary = semis.datasets.five_towns().semis.describe((0, 0, 10, 10), simulations=0)
    assert "4.2, 4" in repr(summary)
    with semis.set_options(language="fr"):
        assert "4,2\xa0; 4" in repr(summary)


def test_regular_sites_do_not_pass_for_an_even_weight():
    counties = semis.datasets.nc_sids()
    counties["cases"] = 1 + 5000 * (counties["NAME"] == "Wake")
    summary = counties.semis.describe(counties, weight="cases", simulations=39, rng=0)
    assert summary.verdict == "regular"
    assert "the weight may still gather" in " ".join(repr(summary).split())
