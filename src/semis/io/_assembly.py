"""From a table's cells to a GeoDataFrame."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from semis.core.errors import SemisError, preview, warn
from semis.io._coordinate_columns import (
    Pair,
    chosen_pair,
    counts_backwards,
    first_axis,
    may_be_a_length,
    named_pairs,
    require_column,
)
from semis.io._header import ROWS_SEARCHED, drop_repeated_headers, drop_units
from semis.io._numbers import ParsedNumbers, read_numbers
from semis.io._positions import (
    holds_decimal_pair,
    holds_position,
    is_wkt,
    read_axis,
    read_geopoints,
    read_wkt,
)
from semis.io._raw_table import Asked, RawTable, column_names
from semis.io._split_angles import check_whole_angle
from semis.io._table_crs import agree, beyond_degrees, crs_of_srid, settle_crs
from semis.io._text_and_dates import read_others

_TOTAL = re.compile(r"(grand )?tota(l|ls|ux)\b|somme\b|sum\b|ensemble\b", re.IGNORECASE)


def to_frame(table: RawTable, asked: Asked, crs: pyproj.CRS | None) -> gpd.GeoDataFrame:
    where, decimal = _find_coordinates(table, asked, crs), asked.decimal
    if isinstance(where, Pair):
        table = drop_units(table, where)
    table = drop_repeated_headers(table, where.x if isinstance(where, Pair) else where)
    numbers = {column: _numbers(table, column) for column in table.cells}
    names = dict(enumerate(column_names(table.header)))
    marks = table.marks.union(*(found.marks for found in numbers.values() if found))

    settled: dict[int, np.ndarray] = {}
    if isinstance(where, Pair):
        settled, degrees, marks = _read_pair(table, where, numbers, marks, crs, decimal)
        if where.degrees:
            for axis, column in (("x", where.x), ("y", where.y)):
                check_whole_angle(table, column, axis, settled[column])
        subject = names[where.x], names[where.y]
        geometry = _points(table, subject, settled[where.x], settled[where.y], crs, degrees)
    else:
        geometry = _read_positions(table, where, asked.order, crs)
        all_read = (geometry.isna() == table.cells[where].isna().to_numpy()).all()
        if all_read and table.header[where].lower() == "geometry":
            del names[where]

    columns = {}
    for column, name in names.items():
        cells, found = table.cells[column], numbers[column]
        if not table.header[column] and cells.isna().all():
            continue
        if found is None:
            columns[name] = read_others(cells)
        elif column in settled:
            columns[name] = found.to_series(settled[column])
        else:
            columns[name] = found.to_series(found.settle(table, column, marks, decimal))
    _warn_of_rows(table, geometry.isna())
    return gpd.GeoDataFrame(pd.DataFrame({**columns, "geometry": geometry}, copy=False))


def _numbers(table: RawTable, column: int) -> ParsedNumbers | None:
    cells = table.cells[column]
    if cells.dtype.kind not in "if":
        return read_numbers(cells)
    values = cells.to_numpy(dtype=float, copy=True)
    return ParsedNumbers(values, values, whole=column in table.whole)


def _find_coordinates(table: RawTable, asked: Asked, crs: pyproj.CRS | None) -> Pair | int:
    """Two columns, or the one that holds whole positions."""
    header, source, x, y = table.header, table.source, asked.x, asked.y
    if x is not None:
        first = require_column(header, "x", x, source, table.advice)
        if y is None:
            return first
        second = require_column(header, "y", y, source, table.advice)
        if first == second:
            raise SemisError(f"x= and y= both name {x!r}. If it holds both, pass x= alone.")
        return chosen_pair(header, first, second)

    names, cells = column_names(header), table.cells
    if asked.order:
        ordered = partial(holds_position, ordered=True)
        if (column := _only(table, holds_decimal_pair)) is None:
            column = _only(table, ordered)
        if column is None:
            raise SemisError(
                f"order= is for a column of pairs such as (48.86, 2.35), and {source} has none. "
                f"Leave it out.{table.advice}"
            )
        return column
    pairs = named_pairs(header) or named_pairs(table.tags)
    filled = [p for p in pairs if (cells[p.x].notna() & cells[p.y].notna()).any()]
    degrees_wanted = crs is None or crs.is_geographic
    if best := [pair for pair in filled if pair.degrees == degrees_wanted] or filled:
        if not all(
            cells[p.x].equals(cells[best[0].x]) and cells[p.y].equals(cells[best[0].y])
            for p in best
        ):
            choices = " or ".join(f"x={names[p.x]!r}, y={names[p.y]!r}" for p in best[:6])
            raise SemisError(f"Several columns of {source} hold coordinates. Pass {choices}.")
        if may_be_a_length(header, best[0]):
            warn(
                "Column {name!r} was taken for the longitude. If it is not, give x= and y=.",
                name=names[best[0].x],
            )
        if best[0].degrees or not degrees_wanted:
            return best[0]
    if (single := _only(table, None)) is not None:
        return single
    if best:
        return best[0]
    if (single := _only(table, holds_decimal_pair)) is not None:
        return single
    if pairs:
        return pairs[0]
    for column, name in enumerate(header):
        if name.lower() in ("wkt", "geometry") and cells[column].isna().all():
            return column
    raise SemisError(
        f"Found no coordinates in {source}, whose columns seem to be {preview(names, 20)}. "
        "The table needs a header row. Name the two columns with x= and y=, or a column of WKT "
        f"with x= alone.{table.advice}"
    )


def _only(table: RawTable, holds: Callable[[Any], bool] | None) -> int | None:
    """The one column with such cells; by default, with positions whose order is known."""
    found = []
    for column, cells in enumerate(cells for _, cells in table.cells.items()):
        test = holds or partial(holds_position, ordered=bool(_first_axis(table, column)))
        if cells.dtype.kind not in "if" and any(map(test, cells.dropna().head(ROWS_SEARCHED))):
            found.append(column)
    if len(found) > 1:
        names = column_names(table.header)
        choices = " or ".join(f"x={names[column]!r}" for column in found[:6])
        raise SemisError(f"Several columns of {table.source} hold positions. Pass {choices}.")
    return found[0] if found else None


def _first_axis(table: RawTable, column: int) -> str | None:
    tag = table.tags[column] if column < len(table.tags) else ""
    return first_axis(table.header[column]) or first_axis(tag.replace(" ", ""))


def _read_pair(
    table: RawTable,
    pair: Pair,
    numbers: dict[int, ParsedNumbers | None],
    marks: frozenset[str],
    crs: pyproj.CRS | None,
    decimal: str | None,
) -> tuple[dict[int, np.ndarray], bool, frozenset[str]]:
    """The two columns' values, whether they claim to be degrees, and the file's decimal marks."""
    axes, degrees = {}, pair.degrees
    for column, axis in ((pair.x, "x"), (pair.y, "y")):
        if (found := numbers[column]) is None:
            found, angles = read_axis(table, column, axis)
            degrees |= angles
        axes[column] = found
    if degrees if crs is None else crs.is_geographic:  # no longitude has thousands
        values = {column: found.as_decimals for column, found in axes.items()}
        for column in axes:
            if counts_backwards(table.header[column]) and (values[column] > 0).any():
                warn(
                    "Column {column!r} holds positive values, which are read as east or north. If "
                    "they are west or south, give them a minus sign.",
                    column=table.header[column],
                )
        return values, degrees, marks.union(*(found.marks_as_decimals for found in axes.values()))
    # The two come from one source, so what one shows holds for the other.
    shown = axes[pair.x].marks | axes[pair.y].marks
    if decimal is None and len(shown) == 1:
        (decimal,) = shown
    marks |= shown
    values = {column: found.settle(table, column, marks, decimal) for column, found in axes.items()}
    return values, degrees, marks


def _read_positions(
    table: RawTable, column: int, order: str | None, crs: pyproj.CRS | None
) -> gpd.array.GeometryArray:
    name = table.header[column]
    subject = (name,)
    if not any(map(is_wkt, table.cells[column].dropna())):
        first = {"lat_lon": "y", "lon_lat": "x", None: _first_axis(table, column)}[order]
        return _points(table, subject, *read_geopoints(table, column, first), crs, True)
    if order:
        raise SemisError(f"Column {name!r} holds WKT, which puts x first. Leave order= out.")
    geometries, codes = read_wkt(table, column)
    if len(codes) > 1:
        raise SemisError(
            f"Column {name!r} of {table.source} mixes the SRIDs {preview(sorted(codes))}. "
            "Export it in one coordinate system."
        )
    if codes:
        crs = agree(crs_of_srid(codes.pop(), table.source), crs, table.source)
    west, south, east, north = shapely.bounds(geometries).T
    x, y = np.where(west < -180, west, east), np.where(south < -90, south, north)
    degrees = crs is None and not beyond_degrees(x, y).any()
    return gpd.array.from_shapely(geometries, settle_crs(table, subject, x, y, crs, degrees))


def _points(
    table: RawTable,
    subject: tuple[str, ...],
    x: np.ndarray,
    y: np.ndarray,
    crs: pyproj.CRS | None,
    degrees: bool,
) -> gpd.array.GeometryArray:
    absent = ~(np.isfinite(x) & np.isfinite(y))
    if _ends_in_totals(table, x, y):
        absent[-1] = True
    x, y = np.where(absent, np.nan, x), np.where(absent, np.nan, y)
    crs = settle_crs(table, subject, x, y, crs, degrees)
    points = shapely.points(x, y)
    points[absent] = None
    return gpd.array.GeometryArray(points, crs)


def _ends_in_totals(table: RawTable, x: np.ndarray, y: np.ndarray) -> bool:
    """The label is not enough: Total is also the name of a petrol station."""
    return (
        len(x) > 2
        and any(_TOTAL.match(str(cell)) for cell in table.cells.iloc[-1])
        and all(np.isclose(axis[-1], np.nansum(axis[:-1]), 1e-3, 0.01) for axis in (x, y))
    )


def _warn_of_rows(table: RawTable, absent: np.ndarray) -> None:
    lines = table.cells.index
    if absent.any():
        warn(
            "{absent} of {total} row(s) in {source} have no coordinates and are kept with no "
            "geometry ({where}). To drop them, call .dropna(subset='geometry').",
            absent=absent.sum(),
            total=len(absent),
            source=table.source.shown,
            where=table.shown_rows(preview(lines[absent])),
        )
    if table.short_lines and len(short := lines[~absent].intersection(table.short_lines)):
        warn(
            "{count} row(s) in {source} have fewer fields than the header (line {lines}), so their "
            "last columns are empty. Check that no value has shifted.",
            count=len(short),
            source=table.source.shown,
            lines=preview(short),
        )
