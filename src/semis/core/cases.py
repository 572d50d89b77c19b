"""Reads cases and the population at risk."""

from typing import Any

import numpy as np

from semis.core.errors import SemisError, preview, warn
from semis.core.point_input import as_points
from semis.core.points import Points

_FEWEST_JOINED = 20


def read_cases(
    frame: Any,
    cases: Any,
    population: Any,
    *,
    bernoulli: bool = False,
    controls: bool = True,
    **reading: Any,
) -> tuple[Points, np.ndarray, np.ndarray]:
    """The places, their cases and their population, which is 1 a row if none is given.

    With no population, rows are cases and controls, unless ``controls`` is false. ``reading``
    goes to ``as_points``.
    """
    if cases is None:
        raise SemisError("cases must name the column that counts the cases, not None.")
    points = as_points(frame, amounts={"cases": cases, "population": population}, **reading)
    counts = points.amounts["cases"]
    people = points.amounts.get("population", np.ones(points.n))

    def refuse(faulty: np.ndarray, fault: str, fix: str) -> None:
        if faulty.any():
            raise SemisError(f"Row {preview(frame.index[points.rows[faulty]])} has {fault}. {fix}")

    refuse(
        counts != np.round(counts),
        "a number of cases that is not whole",
        "cases must be counts, not rates; round estimates with .round().",
    )
    if population is None and controls:
        refuse(
            counts > 1,
            "more than one case",
            "Without population, each row is one person and cases is 1 for a case, 0 for a "
            "control. For counts by place, give population=.",
        )
    refuse(
        (counts > 0) & (people == 0),
        "cases but a population of 0, which makes its risk infinite",
        "Move those cases to the nearest inhabited place, or drop the rows.",
    )
    if bernoulli:
        refuse(
            counts > people,
            "more cases than population",
            'The Bernoulli model counts cases and controls in population; model="poisson" takes '
            "any measure of exposure.",
        )
        refuse(
            people != np.round(people),
            "a population that is not whole",
            'The Bernoulli model counts people: round it, or choose model="poisson".',
        )
    if population is not None and controls and (counts == 1).all():
        _warn_if_joined(people)
    return points, counts, people


def _warn_if_joined(people: np.ndarray) -> None:
    """A list of cases that was joined to districts repeats their population on every row."""
    is_repeated = 1 < len(np.unique(people)) <= len(people) / 2
    if is_repeated and len(people) >= _FEWEST_JOINED and np.median(people) > 1:
        warn(
            "Every row has one case, and the same populations come again and again, as when a "
            "list of cases is joined to districts. Each population then counts once for each "
            "case, and the result is false. Count the cases of each district with count_in."
        )
