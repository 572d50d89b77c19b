"""Reads the ``w`` argument as a sparse matrix in the order of the frame's rows."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import shapely

from semis.core import options
from semis.core.columns import read_series
from semis.core.contiguity import delaunay_pairs, touching_pairs
from semis.core.errors import InsufficientDataError, SemisError, warn
from semis.core.frames import geometry_of, require_frame
from semis.core.given_weights import aligned_links, is_unlabelled
from semis.core.groups import group_of
from semis.core.input_types import PysalGraph, PysalW, SparseMatrix

if TYPE_CHECKING:
    from scipy.sparse import csr_array

NeighbourRule: TypeAlias = Literal["queen", "rook", "delaunay"]
Neighbours: TypeAlias = (
    NeighbourRule
    | PysalGraph
    | PysalW
    | pd.DataFrame
    | pd.Series
    | Hashable  # the name of a column that lists them
    | np.ndarray
    | SparseMatrix
    | Mapping[Any, Iterable[Hashable]]
    | None
)

_RULES = ("queen", "rook", "delaunay")


def read_neighbours(frame: pd.DataFrame, w: Neighbours) -> "csr_array":
    """Weights as given, n × n, with an empty diagonal and no stored zero."""
    from scipy.sparse import csr_array

    if _is_column(frame, w):
        if (group := group_of(frame)) is not None and group.whole.index.is_unique:
            return group.once(read_neighbours, group.whole, w)[group.rows][:, group.rows]
        w = read_series(frame, w, "w")
    # Panels repeat their units, so only a graph of the whole frame is read once for all groups.
    built = w is None or isinstance(w, str)
    if type(require_frame(frame)) is pd.DataFrame and built:
        raise SemisError(
            "Contiguity needs geometry, and a plain DataFrame has none. Pass a libpysal Graph or "
            "W as w. Or make a GeoDataFrame: geopandas.GeoDataFrame(df, geometry=polygons)."
        )
    if (group := group_of(frame)) is not None and not built and _describes(w, group.whole):
        whole = group.once(read_neighbours, group.whole, w)
        return whole[group.rows][:, group.rows]
    if built:
        focal, neighbour, weight = _built_links(frame, "queen" if w is None else w)
    else:
        focal, neighbour, weight = aligned_links(frame.index, w)
    linked = weight != 0
    if loops := int(np.count_nonzero(linked & (focal == neighbour) & (focal >= 0))):
        warn(
            "Ignored the weight of {count} unit(s) on themselves: a unit is not its own neighbour.",
            count=loops,
        )
    linked &= (focal != neighbour) & (focal >= 0) & (neighbour >= 0)
    if not linked.all():
        focal, neighbour, weight = focal[linked], neighbour[linked], weight[linked]
    return csr_array((weight, (focal, neighbour)), shape=(len(frame), len(frame)))


def missing_geometry(frame: pd.DataFrame, w: Neighbours) -> np.ndarray:
    """The rows to leave out because contiguity is to be built and they have no geometry."""
    if (w is not None and not isinstance(w, str)) or _is_column(frame, w):
        return np.zeros(len(frame), bool)
    geometries = np.asarray(geometry_of(frame).array)
    return shapely.is_missing(geometries) | shapely.is_empty(geometries)


def restrict_to_rows(
    matrix: "csr_array", rows: np.ndarray, *, require_links: bool = True
) -> "csr_array":
    """The links among the rows that were kept, with a warning that counts the islands."""
    if len(rows) < matrix.shape[0]:
        matrix = matrix[rows][:, rows]
    if require_links and not matrix.nnz:
        raise InsufficientDataError(
            f"None of the {len(rows)} units has a neighbour. Pass other weights as w, such as "
            '"delaunay" or '
            "libpysal.graph.Graph.build_knn(gdf.centroid, k=4)."
        )
    if islands := int(np.count_nonzero(np.diff(matrix.indptr) == 0)):
        warn("Found {count} island(s): units with no neighbour in w.", count=islands)
    return matrix


def _is_column(frame: pd.DataFrame, w: Any) -> bool:
    return isinstance(w, str) and w not in _RULES and w in require_frame(frame).columns


def _describes(w: Any, whole: pd.DataFrame) -> bool:
    """Whether given weights are those of the whole frame, and not of each group's units."""
    return np.shape(w)[:1] == (len(whole),) if is_unlabelled(w) else whole.index.is_unique


def _warn_if_repeated(shapes: np.ndarray) -> None:
    """A table of districts × dates holds each polygon many times."""
    sizes = shapely.area(shapes)
    suspects = shapes[(sizes > 0) & pd.Index(sizes).duplicated(keep=False)]
    west, south = shapely.bounds(suspects)[:, :2].T
    suspects = suspects[pd.Index(west + 1j * south).duplicated(keep=False)]
    if count := int(pd.Index(shapely.to_wkb(suspects)).duplicated().sum()):
        warn(
            "{count} row(s) repeat the polygon of another, as in a table of districts by date. The "
            "copies count as neighbours, which makes false patterns. Take one date at a time with "
            ".semis.groupby(...), or sum them with .dissolve(...).",
            count=count,
        )


def _built_links(frame: pd.DataFrame, rule: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    options.one_of("w", rule, _RULES)
    _warn_if_repeated(np.asarray(geometry_of(frame).array))
    if rule == "delaunay":
        first, second = delaunay_pairs(frame)
    else:
        first, second = touching_pairs(frame, corners=rule == "queen")
    return np.r_[first, second], np.r_[second, first], np.ones(2 * len(first))
