"""Settles the CRS of coordinates read from a table."""

from typing import Any

import numpy as np
import pyproj

from semis.core.errors import SemisError, preview, warn
from semis.io._area_of_use import warn_outside_area_of_use
from semis.io._raw_table import RawTable, Source

_WGS84 = "EPSG:4326"
# No land lies within this many degrees of longitude 0, latitude 0.
_OPEN_SEA = 4
_ENOUGH_TO_TELL = 10  # fewer points do not show where their axes start


def read_crs(crs: Any) -> pyproj.CRS | None:
    try:
        return None if crs is None else pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise SemisError(
            f"crs={crs!r} is not a known coordinate system. Give a code such as 'EPSG:32631'."
        ) from None


def crs_of_srid(code: int, source: Source) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_epsg(code)
    except pyproj.exceptions.CRSError:
        raise SemisError(
            f"SRID={code} in {source} is not an EPSG code. Remove that prefix and pass crs=."
        ) from None


def agree(declared: pyproj.CRS, given: pyproj.CRS | None, source: Source) -> pyproj.CRS:
    if given is not None and not declared.equals(given, ignore_axis_order=True):
        raise SemisError(
            f"{source} says that its CRS is {declared.name}, but crs= says {given.name}. Leave "
            "crs= out; then reproject with .to_crs(...), or correct the file's CRS with "
            ".set_crs(..., allow_override=True)."
        )
    return declared


def beyond_degrees(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Longitudes may run from -180 to 180, or from 0 to 360."""
    return (x < -180) | (x > 360) | (np.abs(y) > 90)


def settle_crs(
    table: RawTable,
    columns: tuple[str, ...],
    x: np.ndarray,
    y: np.ndarray,
    crs: pyproj.CRS | None,
    named_degrees: bool,
) -> pyproj.CRS | None:
    """``x`` and ``y`` are NaN together; ``columns`` names the one or two that hold them."""
    subject = f"The positions in column {columns[0]!r}"
    if len(columns) == 2:
        subject = f"Columns {columns[0]!r} and {columns[1]!r}"
    beyond = beyond_degrees(x, y).any()
    located = ~np.isnan(x)
    if crs is None and not named_degrees:
        if not beyond and _look_like_degrees(x[located], y[located]):
            warn(
                "The values of {columns} look like longitudes and latitudes but are not named so, "
                "and the frame has no CRS. If they are degrees, pass crs='EPSG:4326'.",
                columns=preview(columns),
            )
        return None
    if crs is not None and not crs.is_geographic:
        if named_degrees and crs.is_projected and located.any() and not beyond:
            raise SemisError(
                f"{subject} hold degrees, but crs= is the projection {crs.name}. crs= says what "
                "the file holds: leave it out, then call .to_crs(...)."
            )
        _check_area_of_use(table, x, y, crs)
        return crs
    if beyond and (crs is None or crs.axis_info[0].unit_name.startswith("deg")):
        raise _out_of_range(table, subject, x, y, paired=len(columns) == 1)
    at_origin = (x == 0) & (y == 0)
    if at_origin.any() and not (np.hypot(x, y)[~at_origin] < _OPEN_SEA).any():
        warn(
            "{count} row(s) lie at longitude 0, latitude 0, which a GPS writes when it has no fix; "
            "the first is {where} of {source}. They are kept there: filter them out if they are "
            "not real.",
            count=at_origin.sum(),
            where=table.shown_rows(str(table.cells.index[at_origin.argmax()])),
            source=table.source.shown,
        )
    if crs is not None:
        _check_area_of_use(table, np.where(at_origin, np.nan, x), y, crs)
    return crs or pyproj.CRS(_WGS84)


def _look_like_degrees(x: np.ndarray, y: np.ndarray) -> bool:
    """Finely measured, and unlike a plot's own axes, which start at 0 or are centred on it."""
    if not len(x):
        return False
    is_remote = [np.abs(axis).min() > np.ptp(axis) for axis in (x, y)]
    if not (np.round(x, 3) != x).any():
        return all(is_remote) and bool((np.round(x, 1) != x).any())
    if any(is_remote):
        return True
    if len(x) < _ENOUGH_TO_TELL or np.hypot(x, y).max() < 2 * _OPEN_SEA:
        return False
    from_corner = all(-0.05 * np.ptp(axis) <= axis.min() <= 0.3 * np.ptp(axis) for axis in (x, y))
    centred = all(abs(axis.min() + axis.max()) < 0.35 * np.ptp(axis) for axis in (x, y))
    around_the_world = np.ptp(x) > 200 and np.ptp(y) > 40 and x.min() < 0
    return around_the_world or not (from_corner or centred)


def _check_area_of_use(table: RawTable, x: np.ndarray, y: np.ndarray, crs: pyproj.CRS) -> None:
    warn_outside_area_of_use(
        x, y, crs, table.source, lambda rows: table.shown_rows(preview(table.cells.index[rows]))
    )


def _out_of_range(
    table: RawTable, subject: str, x: np.ndarray, y: np.ndarray, *, paired: bool
) -> SemisError:
    beyond = beyond_degrees(x, y)
    row, count, located = beyond.argmax(), beyond.sum(), (~np.isnan(x)).sum()
    if not beyond_degrees(y, x).any():
        fix = "Correct them or, if the columns are swapped, name them with x= and y=."
        if paired:
            fix = "Correct them or, if they are pairs whose numbers are swapped, change order=."
    elif count > located / 2:
        fix = (
            "If they are projected, such as UTM metres, pass their system as crs=, for example "
            "crs='EPSG:32631' for UTM zone 31N."
        )
    else:
        fix = (
            "The others are in range, so these may have lost a decimal mark or be UTM metres. "
            "Correct or empty them; crs= applies to all rows alike."
        )
    return SemisError(
        f"{subject} are out of range for longitude and latitude in {count} of {located} row(s), "
        f"first ({x[row]:.10g}, {y[row]:.10g}) at {table.place(row)}. {fix}"
    )
