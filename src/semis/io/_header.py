"""Finds the row of column names, below whatever titles."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from semis.core.errors import SemisError, preview, warn
from semis.core.language import N_
from semis.io._coordinate_columns import Pair, find_column, first_axis, named_pairs, words
from semis.io._numbers import means_missing, read_numbers
from semis.io._positions import holds_decimal_pair, holds_position, is_coordinate
from semis.io._raw_table import RawTable, Source
from semis.io._two_row_names import over_parts, under_groups

ROWS_SEARCHED = 1000
_UNIT = re.compile(
    r"[(\[]?(°.{0,3}|(decimal )?(deg|degrees?|degrés?)([ _].*)?|dd|wgs ?84"
    r"|k?m|m[eè]t(re|er)s?)[)\]]?",
    re.IGNORECASE,
)
_TAG = re.compile(r"#[a-z]\w*(\s*\+\s*\w[\w-]*)*", re.IGNORECASE)
_DIGIT = re.compile(r"\d")
_GEOMETRY_NAMES = {"wkt", "geometry", "geometrie", "geom", "ewkt"}


@dataclass(frozen=True)
class Header:
    """``certainty`` is 2 with coordinates below, 1 with names alone and 0 for a mere guess."""

    row: int  # its last
    names: list[str]
    certainty: int
    tags: list[str] = field(default_factory=list)


def find_header(rows: list[list[str]], x: str | None, y: str | None) -> Header:
    """The names of the columns, from one row or two, and the HXL tags that may follow them."""
    # The standard puts the tags in the first 25 rows.
    tagged = next((n for n, row in enumerate(rows[:25]) if holds_tags(row)), None)
    if tagged is None:
        return _with_row_below(rows, x, y)
    tags, others = _tidy(rows[tagged]), rows[:tagged] + rows[tagged + 1 :]
    header = _with_row_below(others, x, y) if others else Header(0, tags, 0)
    if header.certainty:
        if header.row + 1 < tagged:
            return header  # a row of data, such as a colour alone
        return Header(header.row + 1, header.names, header.certainty, tags)
    by_tags = _find_names(rows[tagged:], x, y)
    names = tags
    if tagged and _filled(rows[tagged - 1]) >= max(2, _filled(tags) / 2):
        names = _tidy(rows[tagged - 1]) + tags[len(rows[tagged - 1]) :]
    return Header(tagged, names, by_tags.certainty, tags) if not by_tags.row else header


def holds_tags(row: list[str]) -> bool:
    """Whether these are tags of the Humanitarian Exchange Language, such as ``#geo+lat``."""
    tags = [cell for cell in row if _TAG.fullmatch(cell)]
    # Without an attribute, a tag may as well be a colour or a hashtag among other values.
    strays = len(tags) - 1 if any("+" in tag for tag in tags) else 0
    return bool(tags) and _filled(row) - len(tags) <= strays


def _find_names(rows: list[list[str]], x: str | None, y: str | None) -> Header:
    """The fullest row to name the coordinates, before the first that holds some."""
    named: Header | None = None
    columns: list[tuple[int, ...]] = []
    merit = (0, False, False)
    for number, row in enumerate(rows):
        if named and _any_located([row], columns):
            return Header(named.row, named.names, 2)
        found, below = _coordinate_columns(row, x, y), rows[number + 1 : number + 51]
        if number and (found or x is not None):
            names = under_groups(_tidy(rows[number - 1]), _tidy(row), below)
            # x= may give a name that takes both rows, but never the upper one alone.
            found = found or [
                pair
                for pair in _coordinate_columns(names, x, y)
                if all(names[c] not in rows[number - 1] for c in pair)
            ]
        else:
            names = row
        if found:
            # A row of units, such as degrees_east, must not take the header's place.
            pairs = named_pairs(row)
            own = (_filled(names), any(pair.degrees for pair in pairs), bool(pairs))
            is_data = _any_located(below, columns) and not _any_located(below, found)
            if own >= merit and not (named and (is_data or _gives_units(row, columns))):
                named, columns, merit = Header(number, _tidy(names), 1), found, own
        elif named is None and x is None and any(map(holds_position, row)):
            if (above := _above_position(rows, number, holds_position)) is None:
                break
            return Header(above, _tidy(rows[above]), 2)
    if named:
        return named
    for number, row in enumerate(rows if x is None else []):
        if any(map(holds_decimal_pair, row)):
            if (above := _above_position(rows, number, holds_decimal_pair)) is not None:
                return Header(above, _tidy(rows[above]), 1)
            break
    widest = max(map(_filled, rows))
    guess = next(number for number, row in enumerate(rows) if _filled(row) > 0.7 * widest)
    return Header(guess, _tidy(rows[guess]), 0)


def _with_row_below(rows: list[list[str]], x: str | None, y: str | None) -> Header:
    header = _find_names(rows, x, y)
    if header.certainty < 2 or header.row + 2 >= len(rows):
        return header
    below = _tidy(rows[header.row + 1])
    columns = {c for pair in _coordinate_columns(header.names, x, y) for c in pair}
    if any(c < len(below) and below[c] and not _UNIT.fullmatch(below[c]) for c in columns):
        return header
    names = over_parts(header.names, below, columns, rows[header.row + 2 :][:50])
    return header if names is None else Header(header.row + 1, names, 2)


def _any_located(rows: list[list[str]], columns: list[tuple[int, ...]]) -> bool:
    return any(_located(row, pair) for row in rows for pair in columns)


def _gives_units(row: list[str], columns: list[tuple[int, ...]]) -> bool:
    return all(c < len(row) and _UNIT.fullmatch(row[c]) for pair in columns for c in pair)


def _tidy(row: list[str]) -> list[str]:
    return [" ".join(cell.split()) for cell in row]


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _coordinate_columns(row: list[str], x: str | None, y: str | None) -> list[tuple[int, ...]]:
    if x is not None:
        found = [find_column(_tidy(row), name) for name in (x, y) if name is not None]
        columns = tuple(column for column in found if column is not None)
        return [columns] if len(columns) == len(found) else []
    pairs: list[tuple[int, ...]] = [(pair.x, pair.y) for pair in named_pairs(row)]
    return pairs + [
        (column,)
        for column, cell in enumerate(row)
        if len(cell) < 30 and (first_axis(cell) or _GEOMETRY_NAMES.intersection(words(cell)[-1:]))
    ]


def _located(row: list[str], columns: tuple[int, ...]) -> bool:
    if max(columns) >= len(row):
        return False
    if len(columns) == 1:
        return holds_position(row[columns[0]], ordered=True)
    return all(is_coordinate(row[column]) for column in columns)


def _above_position(rows: list[list[str]], number: int, holds: Callable[[str], bool]) -> int | None:
    """The first of the fullest rows above one that holds WKT or a geopoint."""
    column = next(column for column, cell in enumerate(rows[number]) if holds(cell))
    above = [i for i in range(number) if column < len(rows[i]) and rows[i][column]]
    return max(above, key=lambda i: _filled(rows[i]), default=None)


def warn_of_data_above(rows: list[list[str]], header: Header, source: Source) -> None:
    """Rows above the header are titles, unless a sort moved the header down."""
    columns = _coordinate_columns(header.names, None, None)
    count = sum(
        _filled(row) > _filled(header.names) / 2 and any(_located(row, pair) for pair in columns)
        for row in rows[: header.row]
    )
    if count:
        warn(
            "{count} row(s) above the header of {source} hold numbers in the coordinate columns, "
            "and were skipped as titles. If they are data, move the header above them.",
            count=count,
            source=source.shown,
        )


def drop_units(table: RawTable, pair: Pair) -> RawTable:
    """A row of units or labels below the header would turn every column of numbers into text."""
    if table.cells.empty:
        return table
    first = table.cells.iloc[0]
    x, y = str(first[pair.x]), str(first[pair.y])
    if _UNIT.fullmatch(x) and _UNIT.fullmatch(y):
        message = N_("Skipped {where} of {source}, which gives units: {cells}.")
    elif x != y and first[[pair.x, pair.y]].notna().all() and _holds_labels(table, pair):
        message = N_("Skipped {where} of {source}, which seems to describe the columns: {cells}.")
    else:
        return table
    warn(
        message,
        where=table.shown_rows(str(table.cells.index[0])),
        source=table.source.shown,
        cells=preview(first.dropna(), 20),
    )
    return table.without(np.arange(len(table.cells)) == 0)


def _holds_labels(table: RawTable, pair: Pair) -> bool:
    """Whether the first row is all words, even above a column of numbers that is no coordinate."""
    first = table.cells.iloc[0].dropna()
    if any(is_coordinate(str(cell)) or means_missing(cell) for cell in first):
        return False
    x, y = str(first[pair.x]), str(first[pair.y])
    if named_pairs([x, y]):
        return True
    below = table.cells.iloc[1:50]
    others = (below[column].dropna() for column in first.index.difference([pair.x, pair.y]))
    return not _DIGIT.search(x + y) and any(len(c) and read_numbers(c) for c in others)


def drop_repeated_headers(table: RawTable, column: int) -> RawTable:
    """Files pasted end to end repeat their header. Another header means another table."""
    cells = table.cells[column]
    if cells.dtype.kind in "if":
        return table
    counts = cells.value_counts(sort=False)
    # A frequent word, such as "unknown", is a remark: no need to look at each of its rows.
    wordy = [table.header[column]] + [
        cell
        for cell in counts.index[counts < 100].tolist()
        if isinstance(cell, str) and not (_DIGIT.search(cell) or means_missing(cell))
    ]
    suspects = table.cells[cells.isin(wordy)]
    repeated = np.zeros(len(cells), dtype=bool)
    for line, *row in suspects.itertuples(name=None):
        names = _tidy(["" if pd.isna(cell) else str(cell) for cell in row])
        position = table.cells.index.get_loc(line)
        named = zip(names, table.header, strict=True)
        if holds_tags(names) or all(name.lower() in ("", own.lower()) for name, own in named):
            repeated[position] = True
        elif position and any(p.degrees or column in (p.x, p.y) for p in named_pairs(names)):
            raise SemisError(
                f"A second table, with other columns, starts at {table.place(position)}. "
                "Keep one table in each file or sheet."
            )
    return table.without(repeated)
