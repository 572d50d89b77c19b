import gzip
import pickle

import pandas as pd
import pytest

import semis
from tests.reference.pickles import results
from tests.support import REFERENCE

STORED = {
    version: pickle.loads(
        gzip.decompress((REFERENCE / f"pickles-{version}.pickle.gz").read_bytes())
    )
    for version in (1, 2)
}
RESULTS = [(v, name) for v in STORED for name, stored in STORED[v].items() if "table" in stored]


def opened(name, version=1):
    return pickle.loads(STORED[version][name]["pickle"])


@pytest.mark.parametrize(("version", "name"), RESULTS)
def test_a_stored_result_opens_whole(version, name):
    stored, result = STORED[version][name], opened(name, version)
    assert type(result) is getattr(semis, stored["class"])
    assert repr(result).splitlines()[0] == stored["title"]
    table = result.to_frame()[list(stored["table"])]
    pd.testing.assert_frame_equal(
        pd.DataFrame(table.to_dict("list")), pd.DataFrame(stored["table"]), check_exact=True
    )
    assert all(hasattr(result, member) for member in [*stored["members"], *dir(result)])
    result.plot().figure.canvas.draw()
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


@pytest.mark.filterwarnings("ignore::semis.SemisWarning")
def test_the_settings_that_the_first_release_left_out_are_recovered():
    for name, now in results().items():
        for setting in ("alpha", "alternative"):
            assert getattr(opened(name), setting, None) == getattr(now, setting, None), name


def test_old_grids_and_profiles_can_still_be_analysed():
    assert len(opened("kde").semis.to_points()) == 64
    assert opened("density_profile").fit("power").n_rings == 6
    assert opened("fit").predict(0) == pytest.approx(opened("fit").d0)


def test_a_stored_network_and_a_stored_rate_can_still_be_used():
    fresh = semis.Network(semis.datasets.snow_streets(), tolerance=1, crossings="all")
    pumps = semis.datasets.snow_pumps()
    pd.testing.assert_frame_equal(pumps.semis.snap(opened("network", 2)), pumps.semis.snap(fresh))
    assert opened("smooth", 2).semis.sample(semis.datasets.nc_sids()).between(0, 0.01).all()


def test_a_pickle_from_a_later_version_is_refused():
    with pytest.raises(semis.SemisError, match="Upgrade"):
        object.__new__(semis.Anova).__setstate__({"format": 99})
