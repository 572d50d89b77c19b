"""Recognises a grid, and classes its values: one scale for all the layers of a stack."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from semis.core.errors import SemisError
from semis.core.language import N_, gettext
from semis.core.options import is_number
from semis.core.plane import Plane
from semis.core.raster import read_raster, spatial_axes
from semis.plotting._classes import classes_of, number, ratio_classes, shades, significant
from semis.plotting._groups import MOST_PANELS, split, spread_out, text_of, texts_of
from semis.plotting._layers import (
    CLEAR,
    Cells,
    Classes,
    Layer,
    Marks,
    Request,
    Surface,
    rgba,
    usable_crs,
)

_LONGEST_SIDE = 3000  # more cells than a page has dots
# Scalar coordinates that are settings, and not the key of a layer that was selected.
_SETTINGS = {
    *("spatial_ref", "band", "points", "total_weight", "sigma", "tau", "outline", "outline_slack"),
    *("cell_size", "partial_cells", "rounding", "units", "duration", "doubtful"),
}
# The title, the heading of the legend and the colours of the grids that semis returns.
_KINDS = {
    "density": (N_("Kernel density"), N_("Density"), "YlOrBr"),
    "count": (N_("Counts by quadrat"), N_("Count"), "Blues"),
    "rate": (N_("Smoothed rate"), N_("Rate"), "RdPu"),
    "mean": (N_("Smoothed mean"), N_("Mean"), "YlGnBu"),
    "potential": (N_("Potential"), N_("Potential"), "YlOrRd"),
    "risk": (N_("Relative risk"), N_("Risk (overall rate = 1)"), ""),
    "pvalue": (N_("Pointwise p-values"), N_("p-value"), "Purples"),
}
_COMBINED = {"density": N_("Computed from densities"), "potential": N_("Computed from potentials")}
_UNITLESS = ("", "points", "1", "ratio", "probability")
_THIN = "#E3E3E3"
_PVALUES = np.array([0.001, 0.01, 0.05, 0.1])
_MOST_COUNTS, _MOST_CLASSED = 900, 200_000
_SHARED_BORDERS = 0.1  # of the cells
_SMOOTH_CELLS = range(400, 4_000_000)


def _lie_apart(grid: xr.DataArray, dim: Hashable) -> bool:
    """Whether each layer has its own area, as after ``groupby(areas=)``. Borders may be shared."""
    layers = grid.notnull().sum([dim])
    return bool((layers > 1).sum() < _SHARED_BORDERS * (layers > 0).sum())


def _layers_of(grid: xr.DataArray) -> tuple[list[str], list[xr.DataArray]]:
    """The names of all the layers, and those that there is room for; or one mosaic of them."""
    axes = spatial_axes(grid) or grid.dims
    if not (dims := [dim for dim in grid.dims if dim not in axes and grid.sizes[dim] > 1]):
        return [], [grid]
    if len(dims) == 1 and grid.sizes[dims[0]] > MOST_PANELS and _lie_apart(grid, dims[0]):
        return [], [grid.mean(dims, keep_attrs=True)]
    keys = pd.MultiIndex.from_product([texts_of(grid.get_index(dim)) for dim in dims])
    names = [text_of(key) for key in keys]
    if dims == ["band"]:
        described = grid.attrs.get("long_name")
        names = [gettext("Band {number}", number=name) for name in names]
        if isinstance(described, tuple | list) and len(set(described)) == len(names):
            names = list(map(str, described))
    if len(set(names)) < len(names):
        names = [f"{name} ({i + 1})" for i, name in enumerate(names)]
    shape = [grid.sizes[dim] for dim in dims]
    chosen = (np.unravel_index(i, shape) for i in spread_out(len(names), MOST_PANELS))
    return names, [grid.isel(dict(zip(dims, at, strict=True))) for at in chosen]


def _read_cells(grid: xr.DataArray) -> Cells:
    step = -(-max(grid.shape, default=1) // _LONGEST_SIDE)
    if step > 1 and (axes := spatial_axes(grid)):
        grid = grid.isel(
            {axis: slice(step // 2, None, step) for axis in axes if grid.sizes[axis] > 2 * step}
        )
    if grid.dtype.kind == "f":  # a ratio of grids is infinite where the second is 0
        grid = grid.copy(data=np.where(np.isinf(grid), np.nan, grid))
    read = read_raster(grid)
    return Cells(read.values, read.x, read.y, read.dx, read.dy, usable_crs(read.crs))


def _sure_and_thin_cells(grid: xr.DataArray) -> tuple[Cells, Cells | None]:
    """``smooth`` marks the cells that rest on too little data to be worth a colour."""
    if (
        "doubtful" not in grid.coords
        or not (thin := (grid["doubtful"] == 1) & grid.notnull()).any()
    ):
        return _read_cells(grid), None
    if not (grid.notnull() & ~thin).any():
        return _read_cells(grid), None
    sure, rest = (grid.copy(data=grid.where(kept).to_numpy()) for kept in (~thin, thin))
    return _read_cells(sure), _read_cells(rest)


def _selected_keys(grid: xr.DataArray) -> list[str]:
    hidden = {*_SETTINGS, *(spatial_axes(grid) or ()), grid.rio.grid_mapping}
    keys = (
        key.to_numpy() for name, key in grid.coords.items() if name not in hidden and key.size == 1
    )
    return [text for key in keys if len(text := text_of(key.ravel()[0])) <= 40]


def _name_of(grid: xr.DataArray) -> str:
    """A GeoTIFF keeps the name as the description of its band; that of a stack loses it."""
    described = grid.attrs.get("long_name")
    if isinstance(described, tuple | list):
        described = described[0] if len(set(described)) == 1 else None
    names = [str(name) for name in (described, grid.name) if name is not None]
    if not names and "partial_cells" in grid.attrs:
        return "count"
    if not names and "kernel" in grid.attrs and str(grid.attrs.get("units")).startswith("per "):
        return "density"
    return next((name for name in names if name in _KINDS), names[0] if names else "")


def _setting(grid: xr.DataArray, name: str) -> Any:
    """A layer of a stack has its own settings as coordinates."""
    if name in grid.coords and grid[name].size == 1:
        return grid[name].item()
    return grid.attrs.get(name)


def _is_combined(grid: xr.DataArray) -> bool:
    """A ratio of two of our grids keeps their name and units, but not the totals that differ."""
    has_total = "total_weight" in grid.attrs or "total_weight" in grid.coords
    # A GeoTIFF of a stack loses its coordinates too.
    return grid.attrs.get("made_by") == "semis" and not has_total and "band" not in grid.coords


def _title_and_heading(grid: xr.DataArray, kind: str) -> tuple[str, str]:
    units, is_combined = str(grid.attrs.get("units") or ""), _is_combined(grid)
    if is_combined and kind in _COMBINED:
        return gettext(_COMBINED[kind]), gettext("Value")
    title = heading = kind or gettext("Value")
    if kind in _KINDS:
        title, heading = map(gettext, _KINDS[kind][:2])
    # A sum over the periods of a cube keeps its units, which no longer hold.
    is_pooled = "tau" in grid.attrs and not {"time", "band"} & set(grid.coords)
    if units not in _UNITLESS and not ((is_combined or is_pooled) and units.startswith("per ")):
        heading += f"\n({gettext(units)})"
    return title, heading


def _smoothing_note(grid: xr.DataArray, cells: Cells) -> list[str]:
    unit = str(grid.coords["x"].attrs.get("units", "")) if "x" in grid.coords else ""
    if cells.crs is None or not cells.crs.is_geographic:
        unit = gettext(Plane(cells.crs, cells.crs).unit)
    for name, text in (
        ("sigma", N_("Smoothing: σ = {length} {unit}.")),
        ("span", N_("Span: {length} {unit}.")),
    ):
        length = _setting(grid, name)
        if is_number(length) and unit in ("m", "km", "ft", gettext("units")):
            if unit == "m" and length >= 10_000:
                length, unit = length / 1000, "km"
            return [gettext(text, length=number(significant(length, 3)), unit=unit)]
    return []


def _quadrats(cells: Cells, classes: Classes, group: str | None) -> Marks:
    """The outline of each quadrat, with its count."""
    row, column = np.nonzero(~np.isnan(cells.values))
    x, y, counts = cells.x[column], cells.y[row], cells.values[row, column]
    boxes = shapely.box(x - cells.dx / 2, y - cells.dy / 2, x + cells.dx / 2, y + cells.dy / 2)
    return Marks.of(
        gpd.GeoDataFrame({"count": counts}, geometry=boxes, crs=cells.crs),
        fill=classes.colour(counts) * [1, 1, 1, 0],  # unseen: it tells the colour under the label
        stroke="#8C8C8C",
        width=0.5,
        labels=np.array([number(significant(c, 3) if c % 1 else c) for c in counts], object),
        labels_inside=True,
        groups=None if group is None else np.full(len(counts), group, object),
    )


def _classes(kind: str, values: np.ndarray, request: Request) -> Classes:
    cmap = _KINDS[kind][2] if kind in _KINDS else "YlGnBu"
    if kind == "risk" and not (values < 0).any():
        classes = ratio_classes(np.maximum(values, 1e-300), 1, request, estimated=True)
    elif kind == "pvalue" and request.scheme is None:
        labels = [f"≤ {number(limit)}" for limit in _PVALUES] + [f"> {number(_PVALUES[-1])}"]
        classes = Classes(_PVALUES, shades(request.cmap or cmap, 5, 0.95, 0.05), labels)
    else:
        classes = classes_of(values, request, cmap or "YlGnBu", surface=True)
    if request.on_top:
        return replace(classes, colours=classes.colours * [1, 1, 1, 0.75])
    return classes


def _fades_out(stack: list[Cells], classes: Classes) -> bool:
    """With no study area, the grid's edge means nothing, and the lowest class is left blank."""
    rims = np.concatenate(
        [np.r_[c.values[[0, -1]].ravel(), c.values[:, [0, -1]].ravel()] for c in stack]
    )
    is_positive = not any((cells.values < 0).any() for cells in stack)
    return len(classes.breaks) > 1 and is_positive and bool((rims <= classes.breaks[0]).all())


def grid_layer(grid: xr.DataArray, request: Request) -> Layer:
    if request.column is not None or request.size is not None:
        raise SemisError(
            "column and size name columns of a frame, and a grid has none. Draw the frame after "
            "the grid: frame.semis.plot(size=..., ax=grid.semis.plot())."
        )
    names, parts = _layers_of(grid)
    stack, doubtful = map(list, zip(*map(_sure_and_thin_cells, parts), strict=True))
    values = np.concatenate([cells.values[~np.isnan(cells.values)] for cells in stack])
    if len(values) > _MOST_CLASSED:
        values = np.sort(values)[spread_out(len(values), _MOST_CLASSED)]
    kind = _name_of(grid)
    classes = _classes(kind, values, request)
    if kind in ("density", "potential") and request.cmap is None and _fades_out(stack, classes):
        classes = replace(classes, colours=np.vstack([CLEAR, classes.colours[1:]]))

    title, heading = _title_and_heading(grid, kind)
    smooth = kind in _KINDS and kind != "count" and stack[0].values.size in _SMOOTH_CELLS
    smooth = smooth and grid.attrs.get("kernel") not in ("disc", "uniform")
    layer = Layer(
        request.name or title, [], [classes.key(heading)], _smoothing_note(grid, stack[0])
    )
    groups: list[Any] = split(layer, names).panels or [None]
    grey = Classes(np.empty(0), np.array([rgba(_THIN)]), [gettext("Too few data to tell")])
    if any(doubtful):
        layer.keys.append(grey.key(""))
    for cells, thin, group in zip(stack, doubtful, groups, strict=True):
        if thin is not None:
            layer.drawings.append(Surface(thin, grey, False, group))
        layer.drawings.append(Surface(cells, classes, smooth, group))
        if kind == "count" and np.count_nonzero(~np.isnan(cells.values)) <= _MOST_COUNTS:
            layer.drawings.append(_quadrats(cells, classes, group))
    if keys := _selected_keys(grid):
        layer.title += f" ({', '.join(keys)})"
    if not values.size:
        layer.notes.append(gettext("The grid has no value."))
    return layer
