import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import shapely
from scipy.stats import binom

import semis
from tests.support import points, reference, reference_case

SQUARE = (0, 0, 10, 10)
QUICK = {"area": SQUARE, "cell_size": 0.1, "simulations": 39, "rng": 0}


def people(raised=0.5, seed=0, n=600):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 10, (n, 2))
    return points(xy, case=rng.random(n) < 0.15 + raised * (np.hypot(*(xy - 3).T) < 1.7))


def test_spatstat_and_sparr_agree():
    (frame, area), answers = reference_case("holed"), reference("risk")
    result = frame.semis.relative_risk(
        answers["case"], sigma=1, area=area, cell_size=0.5, simulations=0
    )
    overall = result.cases / result.population
    chance = result.risk.to_numpy()[::-1].ravel() * overall
    # sparr divides the density of the cases by that of the controls, not of everyone.
    odds_ratio = chance / (1 - chance) / (overall / (1 - overall))
    for found, name in ((chance, "probability"), (odds_ratio, "density_ratio")):
        expected = np.array(answers[name], dtype=float)
        assert np.isfinite(found + expected).sum() > 280
        assert np.nanmax(np.abs(found - expected)) < 0.01 * np.nanmax(expected)
    assert (result.verdict, len(result.zones)) == (None, 0)
    assert result.pvalues.isnull().all()


@pytest.mark.parametrize("settings", [{}, {"adaptive": True}, {"radius": 2}, {"kernel": "disc"}])
def test_a_raised_risk_is_outlined_and_counted(settings):
    frame = people()
    result = frame.semis.relative_risk("case", **QUICK, **settings)
    zone = result.zones.iloc[0]
    assert (result.verdict, zone["verdict"], zone["pvalue"]) == ("high", "high", 0.025)
    assert zone.geometry.contains(shapely.Point(3, 3))
    assert zone.geometry.within(shapely.Point(3, 3).buffer(3.5))
    members = frame[frame.within(zone.geometry)]
    assert zone["observed"] == members["case"].sum()
    assert zone["expected"] == pytest.approx(len(members) * frame["case"].mean())
    rate = frame.semis.smooth("case", like=result.risk, adaptive="adaptive" in settings)
    np.testing.assert_allclose(result.risk, rate / frame["case"].mean(), atol=1e-9)


def test_there_is_a_zone_when_and_only_when_the_pvalue_passes():
    found = 0
    for seed in range(12):
        frame = people(0, seed, 120)
        result = frame.semis.relative_risk("case", sigma=0.5, alpha=0.5, **QUICK)
        zones, found = result.zones, found + (result.pvalue <= 0.5)
        assert (result.pvalue <= 0.5) == (len(zones) > 0) == (result.verdict != "none")
        assert ((zones["observed"] > zones["expected"]) == (zones["verdict"] == "high")).all()
        assert (zones["pvalue"] <= 0.5).all()
    assert 3 <= found <= 9


def test_pointwise_pvalues_of_two_far_towns_are_binomial():
    towns = points([0, 20], [0, 0], people=[1000, 3000], sick=[15, 25])
    settings = {"sigma": 1, "cell_size": 0.5, "simulations": 999, "rng": 0}
    result = towns.semis.relative_risk("sick", "people", alternative="high", **settings)
    tail = binom.sf(14, 40, 0.25)
    assert result.pvalues.semis.sample(towns).to_numpy() == pytest.approx([tail, 0.97], abs=0.02)
    assert result.risk.semis.sample(towns).to_numpy() == pytest.approx([1.5, 25 / 30])


def test_one_side_finds_only_that_side():
    result = people().semis.relative_risk("case", alternative="low", **QUICK)
    assert "high" not in set(result.zones["verdict"])


def test_the_digits_ignore_row_order_translation_and_where_the_draws_run():
    frame = people(0.15)
    result = frame.semis.relative_risk("case", **QUICK)
    moved = frame[::-1].set_geometry(frame.translate(7e6, 0))
    with ThreadPoolExecutor(2) as pool:
        settings = QUICK | {"area": (7e6, 0, 7e6 + 10, 10), "executor": pool}
        other = pickle.loads(pickle.dumps(moved.semis.relative_risk("case", **settings)))
    assert (other.pvalue, other.sigma) == pytest.approx((result.pvalue, result.sigma))
    np.testing.assert_array_equal(other.pvalues, result.pvalues)


def test_the_default_sigma_ignores_which_rows_are_cases_and_follows_the_towns():
    rng = np.random.default_rng(0)
    xy = np.repeat(rng.uniform(0, 10, (8, 2)), 200, axis=0) + rng.normal(0, 0.1, (1600, 2))
    cases = np.arange(1600) < 400
    frame = points(xy)
    one, other = (
        frame.semis.relative_risk(c, simulations=0).sigma for c in (cases, rng.permutation(cases))
    )
    assert one == other
    assert 0.05 < one < 0.3


def test_sentences_claim_no_more_than_was_found():
    flat = people(0)
    assert "No zone stands out" in repr(flat.semis.relative_risk("case", **QUICK))
    assert "only 9 draws" in repr(
        people().semis.relative_risk("case", **QUICK | {"simulations": 9})
    )
    with semis.set_options(language="fr"):
        assert "plus élevé" in repr(people().semis.relative_risk("case", **QUICK))


def test_groups_give_a_row_each():
    frame = people().assign(west=lambda f: f.geometry.x < 6)
    table = frame.semis.groupby("west").relative_risk("case", **QUICK)
    assert table["high_zones"].to_dict() == {False: 0, True: 1}


def test_expected_cases_can_be_the_population_if_the_model_is_named():
    counties = semis.datasets.nc_sids().eval("expected = BIR74 * 0.002")
    settings = {"cell_size": 10_000, "simulations": 19, "rng": 0}
    found = counties.semis.relative_risk("SID74", "expected", model="poisson", **settings)
    expected = counties.semis.relative_risk("SID74", "BIR74", **settings)
    np.testing.assert_allclose(found.risk, expected.risk, rtol=1e-6, atol=1e-9)
    assert found.statistic == pytest.approx(expected.statistic)


@pytest.mark.parametrize(
    ("cases", "population", "message"),
    [
        ([1, 9, 0], [5, 5, 5], "Row 1 has more cases than population"),
        ([1, -1, 0], [5, 5, 5], "negative"),
        ([0, 0, 0], [5, 5, 5], "no case"),
        ([0.1, 0.2, 0], [5, 5, 5], "not rates"),
        ([1, 1, 0], [5, 0, 5], "population of 0"),
        ([1, 1, 1], None, "Everyone is a case"),
    ],
)
def test_bad_counts_are_named(cases, population, message):
    with pytest.raises(semis.SemisError, match=message):
        points([0, 1, 2], [0, 2, 1]).semis.relative_risk(np.array(cases), population)


def test_the_default_map_of_large_uneven_units_does_not_break_into_discs():
    states = semis.datasets.mexico().assign(people=1e6, cases=2000)
    result = states.semis.relative_risk("cases", "people", area=states, simulations=0)
    whole = states.semis.kde(area=states, like=result.risk)
    assert result.risk.count() > 0.97 * whole.count()
