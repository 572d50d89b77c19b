"""Spreads compiled work over threads, with a progress bar and a prompt answer to Ctrl-C."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Task = TypeVar("Task")
T = TypeVar("T")

POLL_SECONDS = 0.1
_BAR_DELAY_SECONDS = 2.0

_thread_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)
# Set in our worker threads, so that nested work stays on its thread and stops with its parent.
_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


def thread_count() -> int:
    """How many threads the running call may use."""
    if _stop.get() is not None:
        return 1
    if limit := _thread_limit.get():
        return limit
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def limit_threads(workers: int | None) -> Iterator[None]:
    token = _thread_limit.set(workers or _thread_limit.get())
    try:
        yield
    finally:
        _thread_limit.reset(token)


class ProgressBar:
    """Shown at once (``True``), never (``False``) or after two seconds (``None``)."""

    def __init__(self, total: int, label: str, show: bool | None) -> None:
        self._total, self._label = total, label
        self._due = time.monotonic() + (_BAR_DELAY_SECONDS if show is None else 0)
        # QGIS on Windows, like any program with no console, has no stream to draw on.
        has_console = hasattr(sys.stderr, "write") and not getattr(sys.stderr, "closed", False)
        self._wanted = has_console and (total > 1 if show is None else bool(show))
        self._bar: Any = None

    def __enter__(self) -> "ProgressBar":
        self.show(0)
        return self

    def show(self, done: int) -> None:
        if self._bar is not None:
            if done > self._bar.n:
                self._bar.update(done - self._bar.n)
        elif self._wanted and done < self._total and time.monotonic() >= self._due:
            from tqdm import tqdm

            self._bar = tqdm(total=self._total, initial=done, desc=self._label, leave=False)

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()


def raise_if_stopped() -> None:
    """In a worker thread, give up once the call that it serves has been interrupted."""
    if (stop := _stop.get()) is not None and stop.is_set():
        raise CancelledError


def blocks(length: int, size: int) -> list[slice]:
    """Consecutive slices. A size that ignores the number of threads keeps the digits the same."""
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def run_tasks(
    work: Callable[[Task], T],
    tasks: Sequence[Task],
    *,
    progress: bool | None = False,
    label: str = "",
) -> list[T]:
    """``[work(task) for task in tasks]`` on every core.

    Ctrl-C is answered between tasks, so each should take well under a second, or call
    ``run_tasks`` or ``raise_if_stopped`` itself.
    """
    if len(tasks) == 1 and not progress:
        raise_if_stopped()
        return [work(tasks[0])]
    parent_stop = _stop.get()
    threads = min(thread_count(), len(tasks))
    with ProgressBar(len(tasks), label, progress if parent_stop is None else False) as bar:
        if threads > 1:
            return _run_on_threads(work, tasks, threads, bar)
        results = []
        for task in tasks:
            raise_if_stopped()
            results.append(work(task))
            bar.show(len(results))
        return results


def _run_on_threads(
    work: Callable[[Task], T], tasks: Sequence[Task], threads: int, bar: ProgressBar
) -> list[T]:
    stop, lock = threading.Event(), threading.Lock()
    positions = iter(range(len(tasks)))
    results: dict[int, T] = {}

    def drain() -> None:
        _stop.set(stop)
        while not stop.is_set():
            with lock:
                position = next(positions, None)
            if position is None:
                return
            results[position] = work(tasks[position])

    # A pool that lives for one call leaves no thread behind to trouble a fork.
    pool = ThreadPoolExecutor(threads, thread_name_prefix="semis")
    try:
        running = {pool.submit(drain) for _ in range(threads)}
        while running:
            finished, running = wait(running, POLL_SECONDS, FIRST_EXCEPTION)
            for future in finished:
                future.result()
            bar.show(len(results))
    finally:
        stop.set()
        pool.shutdown(wait=len(results) == len(tasks))
    return [results[position] for position in range(len(tasks))]
