"""What a benchmark job is, and the timers that jobs use."""

import functools
import json
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np


class PeerMissing(Exception):
    """The peer is not installed."""


@dataclass
class Peer:
    """``run(data)`` gives (seconds, answer); ``agrees(our answer, its answer)`` compares them."""

    name: str
    run: Callable
    agrees: Callable
    target: float | None = None  # the least ratio of its time to ours


@dataclass
class Job:
    """``ours(prepare())`` is timed warm, from the GeoDataFrame, in a process of its own."""

    name: str
    section: str  # "peers", "limits" (a budget of time and memory), "growth", "startup" or "dask"
    prepare: Callable
    ours: Callable
    peers: list[Peer] = field(default_factory=list)
    seconds: float | None = None  # the budget
    times_itself: bool = False  # ``ours`` returns the seconds that count


def best_of(call, repeats=5, budget=10.0):
    """The shortest of several runs, and the answer. A slow call is run fewer times."""
    times = []
    while len(times) < repeats and sum(times) < budget:
        start = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - start)
    return min(times), answer


def in_python(call):
    """A peer's ``run``, from a function of the data that imports the peer itself."""

    def run(data):
        try:
            return best_of(functools.partial(call, data))
        except ModuleNotFoundError as error:
            raise PeerMissing(error.name) from None

    return run


RELEASE = "d3927a6"


def released(call):
    """A peer's ``run``: ``call(data)`` with semis 0.1.0, taken from this repository's history.

    ``call`` is a module-level function, or a partial of one; the data and the answer must pickle.
    """

    def run(data):
        root = Path(__file__).parents[2]
        archive = subprocess.run(["git", "archive", RELEASE, "src"], cwd=root, capture_output=True)
        if archive.returncode:
            raise PeerMissing(RELEASE)
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run(["tar", "x", "-C", folder], input=archive.stdout, check=True)
            path = Path(folder, "job.pickle")
            path.write_bytes(pickle.dumps((call, data)))
            env = os.environ | {"PYTHONPATH": f"{folder}/src", "PYTHONWARNINGS": "ignore"}
            command = [sys.executable, "-m", "tests.benchmarks.harness", path]
            subprocess.run(command, cwd=root, env=env, check=True, capture_output=True)
            return pickle.loads(path.read_bytes())

    return run


def in_r(package, setup, timed, answer, **tables):
    """Time the R expression ``timed``, whose value is ``result``; return (seconds, ``answer``).

    Each table reaches R as a numeric matrix of that name. Reading it and ``setup`` are not timed.
    """
    probe = f"library({package}); library(jsonlite)"
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", probe], capture_output=True).returncode
    ):
        raise PeerMissing(package)
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"suppressMessages({{{probe}}})"]
        for name, table in tables.items():
            matrix = np.asarray(table, float).reshape(len(table), -1)
            matrix.T.tofile(Path(folder, name))
            lines.append(
                f'{name} <- matrix(readBin("{name}", "double", {matrix.size}), {len(matrix)})'
            )
        lines += [
            setup,
            "times <- c()",
            "while (length(times) < 5 && sum(times) < 10)",
            f'  times <- c(times, system.time(result <- {timed})[["elapsed"]])',
            f'write_json(list(min(times), {answer}), "out.json", digits = NA, na = "null")',
        ]
        Path(folder, "job.R").write_text("\n".join(lines))
        subprocess.run(["Rscript", "job.R"], cwd=folder, check=True, capture_output=True)
        seconds, values = json.loads(Path(folder, "out.json").read_text())
    return seconds[0], np.array(values, dtype=float)


if __name__ == "__main__":  # the other side of `released`
    stored = Path(sys.argv[1])
    timed = functools.partial(*pickle.loads(stored.read_bytes()))
    timed()  # compiles
    stored.write_bytes(pickle.dumps(best_of(timed)))
