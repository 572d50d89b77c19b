"""Stacks the grids of the groups along a new dimension."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from semis.core.bands import name_bands
from semis.core.errors import SemisError

MOST_STACKED_CELLS = 250_000_000  # 2 GB, held twice while they are stacked


def check_stack_size(layer: xr.DataArray, groups: int) -> None:
    if layer.size * groups > MOST_STACKED_CELLS:
        raise SemisError(
            f"{groups:,} groups of {layer.size:,} cells each pass the limit of "
            f"{MOST_STACKED_CELLS:,} cells in a stack. Raise cell_size, or take fewer groups."
        )


def stack_grids(layers: list[xr.DataArray | None], keys: pd.Index) -> xr.DataArray:
    """A group with no grid gets missing values. Attributes that vary become coordinates."""
    present = [layer for layer in layers if layer is not None]
    if any(layer.shape != present[0].shape for layer in present) or present[0].ndim > 2:
        present = list(xr.align(*present, join="outer", exclude=("y", "x")))
    model, has_layer = present[0], np.array([layer is not None for layer in layers])
    name = "_".join(map(str, keys.names)).replace("/", "_") or "group"
    if name in (*model.coords, *model.attrs, model.name):
        name = f"{name}_group"

    def stacked(parts: list[Any]) -> np.ndarray:
        is_text = isinstance(parts[0], str)
        blank = "" if is_text else np.full(np.shape(parts[0]), np.nan)
        remaining = iter(parts)
        return np.stack([next(remaining) if has else blank for has in has_layer])

    stack = model.expand_dims({name: _writable_labels(keys)})
    stack = stack.copy(deep=False, data=stacked([layer.to_numpy() for layer in present]))
    # What is a setting in one layer may vary within another, and be a coordinate there.
    for key in dict.fromkeys(key for layer in present for key in layer.coords):
        values = [_coordinate(layer, key) for layer in present]
        if key not in model.dims and not all(value.equals(values[0]) for value in values):
            spread = xr.broadcast(*map(xr.DataArray, values))
            stack.coords[key] = (name, *spread[0].dims), stacked([v.to_numpy() for v in spread])
            stack.attrs.pop(key, None)
    for key, value in list(stack.attrs.items()):
        settings = [layer.attrs.get(key, np.nan) for layer in present]
        if key != "_FillValue" and not all(np.array_equal(other, value) for other in settings):
            del stack.attrs[key]
            if np.ndim(value) == 0:
                stack.coords[key] = name, stacked(settings)
    stack.encoding = dict(model.encoding)
    return name_bands(stack)


def _coordinate(layer: xr.DataArray, key: Any) -> xr.Variable:
    if key in layer.coords:
        return layer.coords[key].variable
    return xr.Variable((), layer.attrs.get(key, np.nan))


def _writable_labels(keys: pd.Index) -> np.ndarray:
    """Numbers, text and plain dates stay; NetCDF holds periods, intervals and the rest as text."""
    if keys.nlevels > 1:
        return np.array([" ".join(map(str, key)) for key in keys])
    plain = pd.Index(np.asarray(keys), tupleize_cols=False).infer_objects()
    # NetCDF 3 has no long integers, and floats would merge the longest, such as H3's cell codes.
    largest = np.abs(plain).max() if plain.dtype.kind in "iu" else 0
    if isinstance(plain.dtype, np.dtype) and plain.dtype.kind in "biufmM" and largest <= 2**53:
        return plain.to_numpy(float if largest >= 2**31 else None)
    return np.array([str(key) for key in keys], dtype=object)
