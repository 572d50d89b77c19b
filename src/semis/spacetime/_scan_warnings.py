"""Warns when a space-time scan is likely to answer another question than the user's."""

import numpy as np

from semis.clusters._circles import Circles, Cluster
from semis.core.errors import warn
from semis.spacetime._cylinders import Cylinders, Rows

_SLOW_FROM = 2e13  # circles × periods × simulations: about a quarter of an hour
_WEEKDAY_LEVEL = 1e-4


def warn_if_slow(circles: Circles, rows: Rows, simulations: int) -> None:
    if rows.places * circles.largest * rows.periods * simulations > _SLOW_FROM:
        warn(
            "Circles of up to {largest:,} places around each of {places:,}, over {periods:,} "
            "periods, may take ten minutes or far more to scan. Set max_radius= or "
            "max_places=, or a longer freq=.",
            largest=circles.largest,
            places=rows.places,
            periods=rows.periods,
        )


def warn_of_gaps(rows: Rows, period: np.ndarray) -> None:
    """Counts that come from a groupby have no row where there was no case."""
    if rows.cases.all():
        present = len(np.unique(rows.place * (period.max() + 1) + period))
        if (missing := 1 - present / (rows.places * len(np.unique(period)))) > 0:
            warn(
                "No row has 0 cases, and {share:.0%} of the places × periods have no row, so they "
                "count as uninhabited, which makes false clusters and hides true ones. Add them "
                "with 0 cases, or leave population out.",
                share=max(missing, 0.01),
            )


def warn_if_map_wide(
    cluster: Cluster, cylinders: Cylinders, observed: float, expected: float
) -> None:
    """A season makes a Poisson cluster of any large circle."""
    rows, dates = cylinders.model.rows, cluster.periods
    seen = rows.cases[(rows.period >= dates.start) & (rows.period < dates.stop)].sum() - observed
    due = (cylinders.expected[:, dates.stop] - cylinders.expected[:, dates.start]).sum() - expected
    if seen - due > 3 * np.sqrt(due) and (seen / due) ** 2 > observed / expected:
        warn(
            "During the first cluster, the risk was {inside:.2f} times the average in its circle, "
            "but {outside:.2f} times on the rest of the map too. To allow for a season or a trend, "
            "give the column of times as strata=.",
            inside=observed / expected,
            outside=seen / due,
        )


def warn_of_weekdays(cluster: Cluster, rows: Rows, weekday: np.ndarray) -> None:
    """Outside its dates, a true outbreak's circle has the same week as the rest of the map."""
    from scipy.special import chdtrc

    calm = (rows.period < cluster.periods.start) | (rows.period >= cluster.periods.stop)
    inside = np.isin(rows.place, cluster.members)
    table = np.bincount((7 * inside + weekday)[calm], rows.cases[calm], 14).reshape(2, 7)
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / max(table.sum(), 1)
    # Half a case is taken off each gap, so that a few cases cannot raise the warning.
    gaps = np.maximum(np.abs(table - expected) - 0.5, 0)
    if chdtrc(6, (gaps**2 / np.maximum(expected, 1)).sum()) < _WEEKDAY_LEVEL:
        shares = table / table.sum(axis=1, keepdims=True)
        inner, outer = shares[::-1, np.argmax(shares[1] - shares[0])]
        warn(
            "Even outside its dates, the first cluster's places report {inside:.0%} of their cases "
            "on one day of the week, against {outside:.0%} elsewhere, so it may only reflect the "
            "calendar. Give the day of the week as strata=.",
            inside=inner,
            outside=outer,
        )
