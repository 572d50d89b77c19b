"""Stacks the tables that a method returns for each group."""

from collections.abc import Callable
from typing import Any, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd

from semis.core.column_names import folded, free_name
from semis.core.errors import SemisError

Method = TypeVar("Method", bound=Callable[..., Any])

MOST_TABLE_CELLS = 100_000_000
_AS_TEXT = ("mixed", "mixed-integer", "timedelta64")
_NO_CATEGORY = ("interval", "period", *_AS_TEXT)


def one_row(method: Method) -> Method:
    """Mark a method whose frame has one row, which a groupby indexes by the key alone."""
    method.__dict__["_one_row"] = True
    return method


def beside_keys(
    tables: list[Any], keys: pd.Index, frame: pd.DataFrame, members: list[np.ndarray]
) -> tuple[list[Any], set[Any]]:
    """The tables, and the keys whose column a method has replaced by one of its own.

    A key that was worked out from a column, such as its year, bears its name. That column, or
    level of the index, is then renamed rather than lost.
    """
    present = [number for number, table in enumerate(tables) if table is not None]
    model, replaced = tables[present[0]], set()
    columns = set(getattr(model, "columns", ()))
    carried = _carried(columns, frame) | (set(frame.index.names) & set(model.index.names))
    for name in carried & set(keys.names) - {None}:
        labels = keys.get_level_values(name)
        if all(_repeats(tables[number], name, labels[number]) for number in present):
            continue
        if all(_repeats(frame.take(members[number]), name, labels[number]) for number in present):
            replaced.add(name)
            continue
        new = {name: free_name(name, [*columns, *model.index.names, *keys.names])}
        tables = [table if table is None else _renamed(table, new) for table in tables]
    return tables, replaced


def _carried(columns: set[Any], frame: pd.DataFrame) -> set[Any]:
    """The frame's columns, if a result with these columns is the frame with more added."""
    return set(frame.columns) if columns >= set(frame.columns) else set()


def _repeats(table: Any, name: Any, key: Any) -> bool:
    if name in getattr(table, "columns", ()):
        return all(value == key for value in table[name].dropna().drop_duplicates())
    return name not in table.index.names or all(table.index.unique(name).dropna() == key)


def _renamed(table: Any, names: dict[Any, Any]) -> Any:
    table = table.rename_axis(index=lambda name: names.get(name, name))
    return table.rename(columns=names) if table.ndim == 2 else table


def writable_keys(
    keys: pd.Index, model: Any, frame: pd.DataFrame, single: bool, replaced: set[Any]
) -> pd.Index:
    """Keys whose names and types a GeoPackage and a Parquet file can hold beside the columns."""
    columns = set(getattr(model, "columns", ()))
    # A key that comes back as one of the frame's own columns replaces it.
    kept = _carried(columns, frame) - replaced
    taken = folded(columns - (kept & set(keys.names)))
    taken |= folded(name for name in model.index.names if name not in frame.index.names)
    if isinstance(model, gpd.GeoDataFrame):
        # A GeoPackage's own columns: its shapes, and a different whole number for each row.
        numbers_rows = single and keys.inferred_type == "integer" and len(model) == 1
        taken |= {"geom"} if numbers_rows else {"geom", "fid"}
    names = [f"{name}_group" if folded([name]) & taken else name for name in keys.names]
    levels = [_writable(keys.get_level_values(level)) for level in range(keys.nlevels)]
    return (pd.MultiIndex.from_arrays(levels) if keys.nlevels > 1 else levels[0]).set_names(names)


def _writable(labels: pd.Index) -> pd.Index:
    if isinstance(labels, pd.CategoricalIndex) and labels.categories.inferred_type in _NO_CATEGORY:
        labels = labels.astype(labels.categories.dtype)
    too_long = labels.dtype.kind == "u" and labels.max() >= 2**63
    return labels.map(str) if too_long or labels.inferred_type in _AS_TEXT else labels


def stack_tables(
    tables: list[Any], keys: pd.Index, single: bool, frame: pd.DataFrame, members: list[np.ndarray]
) -> Any:
    present = [(t, rows) for t, rows in zip(tables, members, strict=True) if t is not None]
    model = present[0][0]
    if model.ndim == 2:
        _check_columns([table for table, _ in present])
    if single and all(len(table) == 1 for table, _ in present) and not _is_labelled(model, frame):
        stacked = pd.concat([table for table, _ in present])
        if all(table.index[0] in frame.index[rows] for table, rows in present[:50]) and set(
            frame.columns
        ) <= set(model.columns):
            # A row of the frame was chosen: its label would be lost under the key.
            stacked = stacked.reset_index(names=label_names(frame))
        return under_keys(stacked, keys, [table is not None for table in tables], model)

    if len(present) < len(tables):
        per_row = all(table.index.equals(frame.index[rows]) for table, rows in present)
        shared = _is_labelled(model, frame)
        shared = shared and all(table.index.equals(model.index) for table, _ in present)
        tables = [
            blank_like(model, frame.take(rows) if per_row else None, shared) if t is None else t
            for t, rows in zip(tables, members, strict=True)
        ]
    # The frame's own index may hold a key, which then stands once.
    repeated = [name for name in model.index.names if name in keys.names]
    stacked = pd.concat(tables, keys=list(keys), names=[*keys.names, *model.index.names])
    inner = [keys.nlevels + model.index.names.index(name) for name in repeated]
    stacked = stacked.droplevel(inner)
    return _as_model(stacked, model, keys)


def table_of(records: list[Any]) -> pd.DataFrame:
    """A row for each dict. None stays None, as in the table of one result."""
    names = dict.fromkeys(name for record in records for name in record)
    columns = {name: [record.get(name, np.nan) for record in records] for name in names}
    return pd.DataFrame(
        {name: pd.Series(v, dtype=object if None in v else None) for name, v in columns.items()}
    )


def under_keys(rows: Any, keys: pd.Index, has_row: list[bool], model: Any) -> Any:
    """A row for each key, with missing values for those that have none."""
    return _as_model(rows.set_axis(keys[has_row]).reindex(keys), model, keys)


def _check_columns(tables: list[pd.DataFrame]) -> None:
    """Square tables have a column per row, so that stacking them makes one far larger square."""
    if all(table.columns.equals(tables[0].columns) for table in tables):
        return
    columns = pd.Index([name for table in tables for name in table.columns]).unique()
    if not all(table.columns.is_unique for table in tables):
        raise SemisError(
            "The groups' tables cannot be stacked, as the index repeats labels that name their "
            "columns. Call .reset_index(drop=True) first."
        )
    if (cells := len(columns) * sum(map(len, tables))) > MOST_TABLE_CELLS:
        raise SemisError(
            f"Stacked, the groups' tables would have {cells:,} cells, past the limit of "
            f"{MOST_TABLE_CELLS:,}. Loop over frame.groupby(...) instead."
        )


def _is_labelled(model: Any, frame: pd.DataFrame) -> bool:
    """Whether the rows are named by the method, like weights, shares or distances."""
    return model.index.name is not None and model.index.names != frame.index.names


def label_names(frame: pd.DataFrame) -> list[Any]:
    """Names under which the index can become columns."""
    names = [name or "label" for name in frame.index.names]
    return [
        f"{name}_{level}"
        if folded([name]) & folded(frame.columns) or names.count(name) > 1
        else name
        for level, name in enumerate(names)
    ]


def blank_like(model: Any, group: pd.DataFrame | None, shared: bool) -> Any:
    """Missing values in the shape that the other groups have."""
    if group is not None:
        index = group.index
    elif shared:
        index = model.index
    else:
        blank = [[np.nan]] * model.index.nlevels
        index = pd.MultiIndex.from_arrays(blank) if len(blank) > 1 else pd.Index(blank[0])
    missing = model.iloc[:0].reset_index(drop=True).reindex(range(len(index))).set_axis(index)
    if group is not None and model.ndim == 2 and set(group.columns) < set(model.columns):
        missing[list(group.columns)] = group
    return missing


def _as_model(stacked: Any, model: Any, keys: pd.Index) -> Any:
    if stacked.ndim == 2:
        # A key that is both an index level and a column could not be written to a file.
        stacked = stacked.drop(columns=[name for name in keys.names if name in stacked.columns])
        # Missing rows turn truth values into objects, which a file would hold as text.
        flags = [name for name in model.select_dtypes(bool) if name in stacked.columns]
        stacked = stacked.astype({name: "boolean" for name in flags if stacked[name].dtype != bool})
    if isinstance(model, gpd.GeoDataFrame):
        return gpd.GeoDataFrame(stacked, geometry=model.geometry.name, crs=model.crs)
    return stacked
