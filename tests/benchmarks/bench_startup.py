"""What a user waits for before any result: each job is a whole Python process."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from tests.benchmarks.harness import Job, Peer, released

QUICKSTART = str(Path(__file__).parents[2] / "docs" / "quickstart.py")
CRIMES = "import semis; semis.datasets.crimes().semis."
# All that the quickstart compiles, in words that the first release knows too.
DESCRIBE = """import semis
soho = semis.datasets.snow_streets().union_all().convex_hull
semis.datasets.snow_deaths().query("deaths > 0").semis.describe(soho, weight="deaths", rng=0)"""
TIMED = f"""from numba.core.event import install_timer
with install_timer("numba:compile", print):
    exec({DESCRIBE!r})"""


def run_python(arguments, cold, _):
    with tempfile.TemporaryDirectory() as folder:
        settings = {"NUMBA_CACHE_DIR": folder} if cold else {}
        # An installed package has its bytecode.
        env = os.environ | settings | {"PYTHONDONTWRITEBYTECODE": ""}
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True).stdout


def compiling(data):
    """The seconds in numba's compiler, at best of three first runs."""
    return min(float(run_python(["-c", TIMED], True, data)) for _ in range(3))


def compiling_in_the_release(data):
    return released(compiling)(data)[1], None


def job(name, arguments, cold=False, seconds=None):
    return Job(name, "startup", tuple, partial(run_python, arguments, cold), seconds=seconds)


def beside_release(name, cold):
    run = partial(run_python, ["-c", DESCRIBE], cold)
    return Job(name, "startup", tuple, run, [Peer("semis 0.1.0", released(run), lambda *_: True)])


JOBS = [
    job("import geopandas, xarray", ["-c", "import geopandas, xarray"]),
    job("import semis", ["-c", "import semis"]),
    job("Import and nn_index, nothing compiled", ["-c", CRIMES + "nn_index('bbox')"], cold=True),
    job("Import and nn_index, cached", ["-c", CRIMES + "nn_index('bbox')"]),
    job("Import and ripley_l, nothing compiled", ["-c", CRIMES + "ripley_l('bbox')"], cold=True),
    job("Import and ripley_l, cached", ["-c", CRIMES + "ripley_l('bbox')"]),
    job("Quickstart, nothing compiled", [QUICKSTART], cold=True, seconds=30),
    job("Quickstart, cached", [QUICKSTART]),
    Job(
        "The quickstart's compiling alone",
        "startup",
        tuple,
        compiling,
        [Peer("semis 0.1.0", compiling_in_the_release, lambda *_: True, 2)],
        times_itself=True,
    ),
    beside_release("The quickstart's describe, nothing compiled", cold=True),
    beside_release("The quickstart's describe, cached", cold=False),
]
