"""The one Monte Carlo engine, and the p-values and verdicts of every test."""

import pickle
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from contextlib import AbstractContextManager
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from semis.core import options
from semis.core.errors import SemisError
from semis.core.language import N_
from semis.core.parallel import POLL_SECONDS, ProgressBar, blocks, limit_threads, run_tasks

Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
Draw: TypeAlias = Callable[[np.random.Generator], Any]

# Statistics this close, relatively, differ by the order of a sum alone.
TIE_TOLERANCE = 1e-11
MAX_DRAWS = 10_000_000
MAX_SIMULATED_VALUES = 120_000_000
_UNCHECKED_DRAWS = 2000  # they fit even with the most distances
_EXECUTOR_BATCHES = 64
_WORTH_THREADS = 500  # points; with fewer, threads mostly wait for one another in Python


class Sides(NamedTuple):
    """The verdicts for a low, an ordinary and a high statistic."""

    low: str
    neither: str
    high: str

    def flipped(self) -> "Sides":
        return Sides(self.high, self.neither, self.low)


HIGH_IS_CLUSTERED = Sides("regular", "random", "clustered")
HIGH_IS_POSITIVE = Sides("negative", "none", "positive")
PatternAlternative = Literal["two-sided", "clustered", "regular"]
SignAlternative = Literal["two-sided", "positive", "negative"]

# How figures word the verdicts.
VERDICT_LABELS = {
    "clustered": N_("clustered"),
    "random": N_("random"),
    "regular": N_("regular"),
    "positive": N_("positive"),
    "none": N_("none"),
    "negative": N_("negative"),
}


def read_rng(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise SemisError(
            f"rng must be a seed (a whole number, 0 or more) or a numpy Generator, not {rng!r}."
        ) from None


def shuffled(values: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """A shuffled copy of a flat array."""
    from semis.kernels.shuffle import shuffle

    copy = values.copy()
    shuffle(copy, np.uint64(generator.bit_generator.random_raw()))
    return copy


@dataclass(frozen=True)
class MonteCarlo:
    """The checked arguments of a test, in the order in which every method lists them."""

    draws: int
    rng: Seed = None
    workers: int | None = None
    executor: Executor | None = None
    progress: bool | None = None
    alpha: float = 0.05
    alternative: str = "two-sided"
    _: KW_ONLY
    name: str = "simulations"  # the argument that gave `draws`
    sides: Sides = HIGH_IS_CLUSTERED

    def __post_init__(self) -> None:
        options.whole_number(self.name, self.draws, least=0, most=MAX_DRAWS)
        options.share("alpha", self.alpha)
        options.one_of("alternative", self.alternative, ("two-sided", *self.sides[::2]))
        read_rng(self.rng)
        if self.workers is not None:
            options.whole_number("workers", self.workers)
        if self.executor is not None and not isinstance(self.executor, Executor):
            raise SemisError(
                f"executor must be a concurrent.futures.Executor, not {self.executor!r}. "
                "For a dask cluster, pass client.get_executor()."
            )

    def threads(self) -> AbstractContextManager[None]:
        """Holds the computation of the observed statistic to ``workers`` threads too."""
        return limit_threads(self.workers)

    def run(self, draw: Draw, *, points: int | None = None) -> np.ndarray:
        """The statistic of every draw, stacked along the first axis.

        ``draw`` must pickle, to reach other processes: use a partial of a module-level function.
        Each draw has its own stream, so the digits do not depend on where it runs.
        ``points`` is the size of a simulated pattern.
        """
        entropy = read_rng(self.rng).integers(2**32, size=4).tolist()
        if self.draws > _UNCHECKED_DRAWS:
            self._check_size(draw, entropy)
        if self.executor is not None:
            _check_sendable(draw, self.executor)
            return np.array(self._run_elsewhere(self.executor, partial(_batch, draw, entropy)))
        is_small = points is not None and points < _WORTH_THREADS
        with limit_threads(1 if is_small else self.workers):
            one = partial(_one_draw, draw, entropy)
            numbers = range(self.draws)
            return np.array(run_tasks(one, numbers, progress=self.progress, label=self.name))

    def _check_size(self, draw: Draw, entropy: list[int]) -> None:
        with self.threads():
            size = np.size(_one_draw(draw, entropy, 0))
        if size * self.draws > MAX_SIMULATED_VALUES:
            raise SemisError(
                f"{self.draws:,} {self.name} of {size:,} values each are past the limit of "
                f"{MAX_SIMULATED_VALUES:,} values. Lower {self.name} to "
                f"{MAX_SIMULATED_VALUES // size:,} or less."
            )

    def _run_elsewhere(self, executor: Executor, batch: Callable[[slice], list[Any]]) -> list[Any]:
        size = max(1, -(-self.draws // _EXECUTOR_BATCHES))
        futures = []
        try:
            with ProgressBar(self.draws, self.name, self.progress) as bar:
                for numbers in blocks(self.draws, size):
                    futures.append(executor.submit(batch, numbers))
                running, done = set(futures), 0
                while running:
                    finished, running = wait(running, POLL_SECONDS, FIRST_COMPLETED)
                    done += sum(len(future.result()) for future in finished)
                    bar.show(done)
            return [value for future in futures for value in future.result()]
        finally:
            for future in futures:
                future.cancel()

    def pvalue(self, lower_tail: float, upper_tail: float) -> float:
        """The p-value for the chosen alternative, from the probabilities of the two tails."""
        if self.alternative == "two-sided":
            return float(min(2 * min(lower_tail, upper_tail), 1.0))
        return float(upper_tail if self.alternative == self.sides.high else lower_tail)

    def verdict(self, lower_tail: float, upper_tail: float) -> str:
        if not self.pvalue(lower_tail, upper_tail) <= self.alpha:
            return self.sides.neither
        if self.alternative != "two-sided":
            return self.alternative
        return self.sides.high if upper_tail < lower_tail else self.sides.low


def simulated_tails(observed: float, simulated: np.ndarray) -> tuple[float, float]:
    """(1 + as extreme) / (1 + draws) downwards and upwards. Ties and NaN count as extreme."""
    margin = TIE_TOLERANCE * abs(observed) if np.isfinite(observed) else 0.0
    total = len(simulated) + 1
    above = int(np.count_nonzero(simulated > observed + margin))
    below = int(np.count_nonzero(simulated < observed - margin))
    return (total - above) / total, (total - below) / total


def normal_tails(z: float) -> tuple[float, float]:
    from scipy.special import ndtr

    return float(ndtr(z)), float(ndtr(-z))


def student_tails(t: float, df: float) -> tuple[float, float]:
    from scipy.special import stdtr

    return float(stdtr(df, t)), float(stdtr(df, -t))


def _check_sendable(draw: Draw, executor: Executor) -> None:
    """dask and loky can send any function, but Python's own pool only one that has a name."""
    from concurrent.futures import ProcessPoolExecutor

    if not isinstance(executor, ProcessPoolExecutor):
        return
    try:
        pickle.dumps(draw, protocol=5, buffer_callback=lambda _: None)  # copies no array
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise SemisError(
            "A ProcessPoolExecutor cannot send a lambda or a nested function, such as metric=, to "
            "other processes. Define it with def at the top of a module, or drop executor= to "
            f"run on threads. ({error})"
        ) from None


def _one_draw(draw: Draw, entropy: list[int], number: int) -> Any:
    return draw(np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(number,))))


def _batch(draw: Draw, entropy: list[int], numbers: slice) -> list[Any]:
    # The executor decides how many draws run at once.
    with limit_threads(1):
        return [_one_draw(draw, entropy, n) for n in range(numbers.start, numbers.stop)]
