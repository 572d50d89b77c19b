"""Run the benchmarks: ``python -m tests.benchmarks [WORD ...]``, alone on the machine.

Words select the jobs whose name or section holds one of them. Each ``bench_*.py`` lists ``JOBS``.
"""

import importlib
import json
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import psutil

from tests.benchmarks.harness import PeerMissing, best_of

HEADER = (
    "| Job | Ours (s) | Peak MB (data MB) | Peer | Peer (s) | Ratio | Target | Agree |\n"
    "|---|---|---|---|---|---|---|---|"
)
SECTIONS = ("peers", "limits", "growth", "startup", "dask")


def all_jobs():
    names = sorted(path.stem for path in Path(__file__).parent.glob("bench_*.py"))
    modules = [importlib.import_module(f"tests.benchmarks.{name}") for name in names]
    return [job for module in modules for job in module.JOBS]


def with_peak_memory(call):
    """The call's answer, and the resident megabytes, workers included, before and at most."""
    processes, done = (
        [psutil.Process(), *psutil.Process().children(recursive=True)],
        threading.Event(),
    )

    def resident():
        return sum(process.memory_info().rss for process in processes if process.is_running())

    samples = [resident()]

    def watch():
        while not done.wait(0.002):
            samples.append(resident())

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        answer = call()
    finally:
        done.set()
        watcher.join()
    return answer, samples[0] / 1e6, max(samples) / 1e6


def measure(job):
    """The rows of the table for one job."""
    data = job.prepare()
    _, before, peak = with_peak_memory(lambda: job.ours(data))  # this run also warms up
    seconds, answer = best_of(lambda: job.ours(data))
    seconds = answer if job.times_itself else seconds
    ours = [job.name, f"{seconds:.3g}", f"{peak:.0f} ({before:.0f})" * (job.section != "startup")]
    if not job.peers:
        met = job.seconds and f"{job.seconds:g} s: {'met' if seconds <= job.seconds else 'MISSED'}"
        return [[*ours, "", "", "", met or "", ""]]
    return [[*ours, peer.name, *compare(peer, data, seconds, answer)] for peer in job.peers]


def compare(peer, data, our_seconds, our_answer):
    try:
        seconds, answer = peer.run(data)
    except PeerMissing:
        return ["not installed", "", "", ""]
    ratio = seconds / our_seconds
    met = peer.target and f"{peer.target:g}×: {'met' if ratio >= peer.target else 'MISSED'}"
    agrees = "yes" if peer.agrees(our_answer, answer) else "NO"
    return [f"{seconds:.3g}", f"{ratio:.1f}×", met or "", agrees]


def main(words):
    if words[:1] == ["--one"]:
        warnings.simplefilter("ignore")
        print(json.dumps(measure(next(job for job in all_jobs() if job.name == words[1]))))
        return 0
    failed = False
    for section in SECTIONS:
        jobs = [
            job
            for job in all_jobs()
            if job.section == section
            and (not words or any(w.lower() in f"{job.name} {section}".lower() for w in words))
        ]
        if jobs:
            print(f"\n{section}\n\n{HEADER}", flush=True)
        for job in jobs:
            command = [sys.executable, "-m", "tests.benchmarks", "--one", job.name]
            child = subprocess.run(command, capture_output=True, text=True)
            if child.returncode:
                failed = True
                print(f"| {job.name} | failed |\n{child.stderr}", flush=True)
                continue
            for row in json.loads(child.stdout.splitlines()[-1]):
                print("| " + " | ".join(row) + " |", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
