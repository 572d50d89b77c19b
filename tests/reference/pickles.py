"""Stores one result of each kind, as the installed semis pickles it.

    python tests/reference/pickles.py 2    # run with the release that writes this format version

Each entry holds the pickle and, as plain data, what the result showed when it was made.
"""

import gzip
import pickle
import sys
import warnings
from pathlib import Path

import semis


def results():
    crimes, square = semis.datasets.crimes(), (0, 0, 8, 8)
    crimes["size"] = crimes["x"] + 1
    on, drawn = crimes.semis, {"simulations": 39, "rng": 0}
    regions, shuffled = semis.datasets.thirty_regions(), {"permutations": 39, "rng": 0}
    stocks = ["POP", "BIR", "GDP", "CO2"]
    deaths = semis.datasets.snow_deaths().to_crs(4326)
    centre = deaths.iloc[:20].union_all().convex_hull
    profile = deaths.semis.density_profile(centre, bins=6, weight="deaths", area="hull")
    density = on.kde(2, area=square, cell_size=1)
    density.semis.peaks()  # xarray then pickles the accessor with the grid
    curves = "nn_orders g_function f_function j_function ripley_k ripley_l pair_correlation"
    with_w = "geary moran spatial_autocorrelation correlogram"
    return {
        **{name: getattr(on, name)(square, **drawn) for name in curves.split()},
        **{n: getattr(regions.semis, n)("queen", "level", **shuffled) for n in with_w.split()},
        "second order": on.g_function(square, k=2, **drawn),
        "weighted": on.ripley_l(square, weight="size", null="labels", **drawn),
        "cross-type": crimes[:12].semis.ripley_k(square, other=crimes[12:], **drawn),
        "inhomogeneous": on.ripley_l(square, intensity=density, **drawn),
        "quadrat_test": on.quadrat_test(square),
        "one-sided quadrats": on.quadrat_test(square, alternative="clustered"),
        "nn_index": on.nn_index(square, **drawn),
        "one-sided neighbours": on.nn_index(square, alternative="regular", **drawn),
        "too few draws": on.nn_index(square, simulations=19, alpha=0.01, rng=0),
        "describe": deaths.semis.describe("hull", weight="deaths", **drawn),
        "density_profile": profile,
        "fit": profile.fit("newling"),
        "kde": density,
        "ordination": semis.datasets.mediterranean().semis.ordination(stocks, metric="chi2"),
        "anova": regions.semis.anova("country", "level"),
        "variogram": regions.semis.variogram("level", metric="ratio", bins=3, **shuffled),
        "territorial": regions.semis.territorial_autocorrelation("country", "level", **shuffled),
        "border_effect": regions.semis.border_effect("rook", "country", ["level", "x"], **shuffled),
    }


def added_in_format_2():
    cases, counties = semis.datasets.burkitt(), semis.datasets.nc_sids()
    crimes, square, drawn = semis.datasets.crimes(), (0, 0, 8, 8), {"simulations": 39, "rng": 0}
    streets = semis.Network(semis.datasets.snow_streets(), tolerance=1, crossings="all")
    deaths, pumps = semis.datasets.snow_deaths().iloc[:60], semis.datasets.snow_pumps()
    rates = "SID74", "BIR74"
    return {
        "knox": cases.semis.knox("date", distance=[10, 20], delay="60D", permutations=39, rng=0),
        "relative_risk": counties.semis.relative_risk(*rates, cell_size=20_000, **drawn),
        "smooth": counties.semis.smooth(*rates, cell_size=20_000),
        "rates": counties.semis.moran("queen", "SID74", population="BIR74", permutations=39, rng=0),
        "trend": crimes.semis.ripley_l(square, intensity=2, **drawn),
        "shift": crimes[:12].semis.ripley_l(square, other=crimes[12:], null="shift", **drawn),
        "listed counts": semis.quadrat_test([0, 1, 1, 2, 5, 0, 3, 1] * 4),
        "network": streets,
        "network_k": deaths.semis.network_k(streets, other=pumps, **drawn),
    }


def record(result):
    shown = {"pickle": pickle.dumps(result)}
    if isinstance(result, semis.Result):
        shown |= {
            "class": type(result).__name__,
            "title": repr(result).splitlines()[0],
            "table": result.to_frame().to_dict("list"),
            "members": [name for name in dir(result) if not name.startswith("_")],
        }
    return shown


if __name__ == "__main__":
    warnings.simplefilter("ignore", semis.SemisWarning)
    made = results() | (added_in_format_2() if int(sys.argv[1]) > 1 else {})
    stored = {name: record(result) for name, result in made.items()}
    path = Path(__file__).with_name(f"pickles-{sys.argv[1]}.pickle.gz")
    path.write_bytes(gzip.compress(pickle.dumps(stored), mtime=0))
