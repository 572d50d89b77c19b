"""The one groupby: runs a method on each group."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from semis.core.errors import (
    InsufficientDataError,
    SemisError,
    held_warnings,
    preview,
    release_warnings,
    warn,
)
from semis.core.frames import has_geometry
from semis.core.group_areas import read_group_areas
from semis.core.groups import Group, NeedsOnePlaneError, Reading, running
from semis.core.plane import TooWideError
from semis.results.grid_stack import check_stack_size, stack_grids
from semis.results.result import Result
from semis.results.stacking import beside_keys, stack_tables, table_of, under_keys, writable_keys

# Within a city, one projection is every group's own to six digits, and is much quicker.
_ONE_PLANE_UP_TO = 0.5  # degrees
_OWN_AREAS = "Or give each group its own borders with groupby(..., areas=), in place of area=."
_ONE_GRID = "The groups of a stack share one grid: for a grid each, loop over frame.groupby(...)."


@dataclass(frozen=True)
class Call:
    """A method with its arguments, all by name, waiting for a frame."""

    method: Callable[..., Any]
    arguments: dict[str, Any]

    @classmethod
    def of(cls, method: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Self:
        _, *arguments = inspect.signature(method).bind(None, *args, **kwargs).arguments.items()
        return cls(method, dict(arguments))

    def __call__(self, frame: pd.DataFrame, /, **changes: Any) -> Any:
        return self.method(frame, **self.arguments | changes)

    @cached_property
    def takes_area(self) -> bool:
        return "area" in inspect.signature(self.method).parameters

    @cached_property
    def makes_grid(self) -> bool:
        return inspect.signature(self.method).return_annotation is xr.DataArray


class Groups:
    """The rows of each key, and its study area if it has one of its own."""

    def __init__(self, frame: pd.DataFrame, keys: list[pd.Series], areas: Any = None) -> None:
        grouped = pd.Series(np.arange(len(frame))).groupby(keys, observed=True, sort=True)
        sizes = grouped.size()
        self.frame, self.keys = frame, sizes.index
        self.codes = grouped.ngroup().fillna(-1).to_numpy(np.int64)
        ordered = np.argsort(self.codes, kind="stable")[len(frame) - sizes.sum() :]
        self.members = np.split(ordered, np.cumsum(sizes.to_numpy()))[:-1]
        self.areas = None if areas is None or sizes.empty else read_group_areas(areas, self.keys)

    def run(self, call: Call) -> Any:
        if self.keys.empty:
            raise InsufficientDataError(
                "There is no group: the frame is empty, or every key missing."
            )
        if self.areas is not None and call.arguments.get("area") is not None:
            raise SemisError("areas= already gives each group its study area. Drop area=.")
        if ungrouped := int(np.count_nonzero(self.codes < 0)):
            warn("Left out {count} row(s) with a missing group key.", count=ungrouped)
        if self.areas is None:
            parts = self._run_comparably(call)
        else:
            self._warn_of_missing_areas(self.areas)
            parts = self._run_each(self._on_one_grid(call, self.areas), "alone")
        return self._stack(parts, call)

    def _run_comparably(self, call: Call) -> list[Any]:
        """In degrees, groups share a plane only if they share settings that are laid out in it."""
        if call.arguments.get("area") is None and _spans_projections(self.frame):
            try:
                return self._run_each(call, "own plane")
            except NeedsOnePlaneError:
                pass
        try:
            return self._run_each(call, "shared")
        except TooWideError as error:
            if call.makes_grid:
                raise TooWideError(f"{error} {_ONE_GRID}") from None
            if not isinstance(call.arguments.get("area"), str | Real | None):
                raise TooWideError(f"{error} {_OWN_AREAS}") from None
        return self._run_each(call, "alone")

    def _run_each(self, call: Call, reading: Reading) -> list[Any]:
        """Each group's result, or None if it has none."""
        settled: dict[Any, Any] = {}
        parts: list[Any] = [None] * len(self.keys)
        failures: dict[Any, InsufficientDataError] = {}
        with held_warnings() as held:
            for number, rows in enumerate(self.members):
                area = None if self.areas is None else self.areas[number]
                if self.areas is not None and area is None:
                    continue
                own = {"area": area} if area is not None and call.takes_area else {}
                frame = self.frame.take(rows)
                group = Group(frame, self.frame, rows, settled, self.codes, reading, area)
                try:
                    with running(group):
                        parts[number] = part = call(group.frame, **own)
                except InsufficientDataError as error:
                    if isinstance(error, TooWideError) and reading == "shared":
                        raise
                    failures[self.keys[number]] = error
                    continue
                if isinstance(part, xr.DataArray):
                    check_stack_size(part, len(parts))
                elif isinstance(part, Result):
                    parts[number] = _Rows.of(part)  # a result may hold whole grids
        release_warnings(held)
        _report(failures, all(part is None for part in parts))
        return parts

    def _warn_of_missing_areas(self, areas: list[gpd.GeoSeries | None]) -> None:
        if bare := [key for key, area in zip(self.keys, areas, strict=True) if area is None]:
            warn(
                "{count} group(s) have no polygon in areas=, and get missing values: {names}. "
                "Check that their keys are spelt alike in both tables.",
                count=len(bare),
                names=preview(bare),
            )

    def _on_one_grid(self, call: Call, areas: list[gpd.GeoSeries | None]) -> Call:
        """The call on the cells that it would lay over all the areas."""
        if not call.makes_grid or call.arguments.get("like") is not None:
            return call
        try:
            with held_warnings():
                whole = call(self.frame, area=pd.concat(areas).drop_duplicates())
        except TooWideError:
            raise TooWideError(
                f"Together, areas= span more than a hemisphere. {_ONE_GRID}"
            ) from None
        layer = whole.isel(dict.fromkeys(whole.dims[:-2], 0), drop=True)
        # Bare cells, since a density given as like= would bring its sigma and its mask.
        cells = xr.ones_like(layer).drop_vars("coverage", errors="ignore")
        cells.attrs = {}
        return replace(call, arguments=call.arguments | {"like": cells, "cell_size": None})

    def _stack(self, parts: list[Any], call: Call) -> Any:
        model = next(part for part in parts if part is not None)
        if isinstance(model, xr.DataArray):
            return stack_grids(parts, self.keys)
        if not isinstance(model, _Rows | pd.DataFrame | pd.Series):
            return pd.Series(parts, index=self.keys, dtype=float, name=call.method.__name__)
        if isinstance(model, _Rows) and isinstance(model.table, dict):
            rows = table_of([part.table for part in parts if part is not None])
            keys = writable_keys(self.keys, rows.iloc[:1], self.frame, True, set())
            return under_keys(rows, keys, [part is not None for part in parts], rows)
        single = isinstance(model, _Rows) or hasattr(call.method, "_one_row")
        tables = [part.table if isinstance(part, _Rows) else part for part in parts]
        tables, replaced = beside_keys(tables, self.keys, self.frame, self.members)
        tables, shared = _with_own_settings(tables)
        model = next(table for table in tables if table is not None)
        keys = writable_keys(self.keys, model, self.frame, single, replaced)
        stacked = stack_tables(tables, keys, single, self.frame, self.members)
        stacked.attrs = shared
        return stacked


@dataclass(frozen=True)
class _Rows:
    """What is kept of a ``Result``."""

    table: pd.DataFrame | dict[str, Any]

    @classmethod
    def of(cls, result: Result) -> Self:
        """A lone row stays a dict, as a frame of its own would take as long as a small test."""
        kind = type(result)
        is_row = kind.to_frame is Result.to_frame and kind._stackable is Result._stackable
        return cls(result._scalars() if is_row else result._stackable())


def _with_own_settings(tables: list[Any]) -> tuple[list[Any], dict[Any, Any]]:
    """The attributes that the tables share. A frequency that differs among them is a column."""
    present = [table for table in tables if table is not None]
    shared = dict(present[0].attrs)
    if present[0].ndim == 1 or len({table.attrs.get("freq") for table in present}) == 1:
        return tables, shared
    del shared["freq"]
    return [t if t is None else t.assign(freq=str(t.attrs["freq"])) for t in tables], shared


def _spans_projections(frame: pd.DataFrame) -> bool:
    if not has_geometry(frame) or frame.crs is None or not frame.crs.is_geographic:
        return False
    west, south, east, north = frame.total_bounds
    return bool(max(east - west, north - south) > _ONE_PLANE_UP_TO)


def _report(failures: dict[Any, InsufficientDataError], nothing_left: bool) -> None:
    if not failures:
        return
    reason = next(iter(failures.values()))
    if nothing_left:
        raise InsufficientDataError(f"No group can be analysed. {reason}")
    warn(
        "{count} group(s) are too small or too uniform, and get missing values: {names}. {reason}",
        count=len(failures),
        names=preview(failures),
        reason=str(reason),
    )
