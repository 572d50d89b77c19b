"""Reads weights that the user built, in any form, and matches their ids to the frame's rows."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from semis.core.errors import SemisError, preview, warn

_Entries = tuple[np.ndarray, np.ndarray, np.ndarray]


def is_unlabelled(w: Any) -> bool:
    """Whether ``w`` is a dense or a sparse matrix, whose rows are the frame's in order."""
    return isinstance(w, np.ndarray | list) or (hasattr(type(w), "tocoo") and hasattr(w, "shape"))


def aligned_links(index: pd.Index, w: Any) -> _Entries:
    """Links between rows; -1 stands for an id that is not in the frame."""
    ids, (focal, neighbour, weight) = _links_of(w)
    if not np.isfinite(weight).all():
        # 1 / distances is infinite on the diagonal, which is no link in any case.
        weight = np.where((focal == neighbour) & ~np.isfinite(weight), 0.0, weight)
    if not np.isfinite(weight).all() or (weight < 0).any():
        raise SemisError(
            "w holds negative, infinite or missing weights. Expected 0 or more: give 0 to the "
            "pairs that are no neighbours, and a finite weight to units at the same place."
        )
    if not is_unlabelled(w):
        row_of_id = _match(ids, index)
    elif len(ids) == len(index):
        row_of_id = np.arange(len(ids))
    else:
        raise SemisError(
            f"w has {len(ids)} rows and the frame has {len(index)}. A matrix is matched by "
            f"position: to match by label, pass pandas.DataFrame(w, index=ids, columns=ids)."
        )
    return _renumber(focal, row_of_id), _renumber(neighbour, row_of_id), weight


def _renumber(codes: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """``numbers[codes]``, without a copy of millions of links if it would change nothing."""
    if np.array_equal(numbers, np.arange(len(numbers))):
        return codes.astype(np.int32, copy=False)
    return numbers.astype(np.int32)[codes]


def _links_of(w: Any) -> tuple[pd.Index, _Entries]:
    """The ids, and the links between their positions. libpysal is not imported for this."""
    if isinstance(w, pd.DataFrame):
        return _links_of_table(w)
    if isinstance(w, pd.Series) and any(isinstance(item, Mapping) for item in w):
        _require_unique(w.index, "The index")
        return _links_of_mapping(
            {unit: {} if pd.isna(item) is True else item for unit, item in w.items()}
        )
    if isinstance(w, pd.Series):
        return _links_of_lists(w)
    if isinstance(w, Mapping):
        return _links_of_mapping(w)
    if is_unlabelled(w):
        size, links = _links_of_matrix(w)
        return pd.RangeIndex(size), links
    if hasattr(w, "adjacency") and hasattr(w, "unique_ids"):
        ids, adjacency = pd.Index(w.unique_ids), w.adjacency
        levels, codes = adjacency.index.levels, adjacency.index.codes
        ids = ids.append(levels[1].difference(ids, sort=False)) if _dangles(levels[1], ids) else ids
        focal, neighbour = (_renumber(codes[i], ids.get_indexer(levels[i])) for i in (0, 1))
        return ids, (focal, neighbour, adjacency.to_numpy(dtype=float))
    if hasattr(w, "id_order") and hasattr(w, "sparse"):
        links = w.sparse.tocoo()
        return pd.Index(w.id_order), (links.row, links.col, links.data.astype(float))
    raise SemisError(
        'w must be "queen", "rook", "delaunay", a libpysal Graph or W, a square DataFrame or '
        "matrix, "
        f"or a dict or a column of neighbours, not a {type(w).__name__}."
    )


def _links_of_matrix(w: Any) -> tuple[int, _Entries]:
    from scipy.sparse import coo_array, issparse

    try:
        matrix = w if issparse(w) else np.asarray(w)
        if matrix.dtype.kind not in "biuf" or matrix.dtype == np.float16:
            matrix = matrix.astype(float, casting="unsafe" if matrix.dtype.kind == "O" else "safe")
    except (TypeError, ValueError):
        raise SemisError(
            "w must hold numbers alone, in rows of one length. If a column holds the ids, call "
            ".set_index(...) on it; lists of neighbours go in a dict, such as dict(enumerate(w))."
        ) from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise SemisError(
            f"w must be square, with a row and a column for each unit; its shape is "
            f"{matrix.shape}. If it holds a variable, the first argument is w, the neighbours, and "
            f"the variable is next."
        )
    links = coo_array(matrix)
    return matrix.shape[0], (links.row, links.col, links.data.astype(float))


def _links_of_table(w: pd.DataFrame) -> tuple[pd.Index, _Entries]:
    if w.shape[0] != w.shape[1]:
        raise SemisError(
            f"w must be square, with a row and a column for each unit; its shape is {w.shape}. If "
            f"a column holds the ids, call .set_index(...) on it. For a table of pairs, pass "
            "libpysal.graph.Graph.from_adjacency(w)."
        )
    _require_unique(w.index, "The index of w")
    _require_unique(w.columns, "The header of w")
    # The header of a file is text even if the ids are numbers.
    columns, ids = comparable_labels(w.columns.to_flat_index(), w.index.to_flat_index())
    if ((id_of_column := ids.get_indexer(columns)) < 0).any():
        raise SemisError(
            f"The columns of w must bear the labels of its rows, but "
            f"{preview(w.columns[id_of_column < 0])} name no row. If they are in the same order, "
            f"pass w.set_axis(w.index, axis=1)."
        )
    is_plain = all(isinstance(dtype, np.dtype) for dtype in w.dtypes)
    values = w.to_numpy() if is_plain else w.to_numpy(dtype=object, na_value=np.nan)
    focal, neighbour, weight = _links_of_matrix(values)[1]
    return w.index, (focal, id_of_column[neighbour], weight)


def _links_of_mapping(w: Mapping[Any, Any]) -> tuple[pd.Index, _Entries]:
    """Each id has a list of neighbours, or a dict of their weights."""
    position = {unit: number for number, unit in enumerate(w)}
    sizes: list[int] = []
    neighbours: list[int] = []
    weights: list[float] = []
    for unit, listed in w.items():
        try:
            if not types.is_list_like(listed):
                raise TypeError
            if isinstance(listed, pd.Series) and listed.dtype.kind == "f":
                listed = listed.to_dict()  # weights by label; other Series list neighbours
            weighted = listed if isinstance(listed, Mapping) else dict.fromkeys(listed, 1.0)
            weights += map(float, weighted.values())
        except (TypeError, ValueError):
            raise SemisError(
                f"w[{unit!r}] is {listed!r}; expected a list of neighbours, such as [1, 2], or a "
                f"dict "
                "of their weights, such as {1: 0.5, 2: 0.5}."
            ) from None
        sizes.append(len(weighted))
        neighbours += (position.setdefault(other, len(position)) for other in weighted)
    if w and (strangers := list(position)[len(w) :]):
        raise SemisError(
            f"w lists {preview(strangers)} as neighbours, but has no such key. Check their "
            f"spelling and type, and give a unit with no neighbour an empty list."
        )
    focal = np.repeat(np.arange(len(w)), sizes)
    ids = pd.Index(list(position), tupleize_cols=False)
    return ids, (focal, np.array(neighbours, dtype=np.intp), np.array(weights))


def _links_of_lists(w: pd.Series) -> tuple[pd.Index, _Entries]:
    """Each item lists neighbours, perhaps as text: "2 3 7", "2,3,7" or "2;3". A blank has none."""
    not_neighbours = SemisError(
        f"The first argument is w, the neighbours, but {w.name!r} is a column that lists no label "
        f'of the index. Pass "queen" or a libpysal Graph first, then {w.name!r}; or call '
        ".set_index(...) on the ids that it lists."
    )
    if types.is_numeric_dtype(w.dtype):
        raise not_neighbours
    items = w.tolist()
    # Names may hold spaces, unless nothing else separates them.
    has_commas = any(isinstance(item, str) and re.search("[,;]", item) for item in items)

    def listed(item: Any) -> list[Any]:
        if isinstance(item, str):
            parts = re.split("[,;]" if has_commas else r"\s+", item.strip(" []()"))
            return [name for part in parts if (name := part.strip(" '\""))]
        names = list(item) if types.is_list_like(item) else [item]
        if not all(map(types.is_hashable, names)):
            raise SemisError(
                f"w holds {item!r}; expected a flat list of neighbours, such as [1, 2]."
            )
        return [name for name in names if pd.isna(name) is not True]

    lists = [list(dict.fromkeys(listed(item))) for item in items]
    focal = np.repeat(np.arange(len(w)), [len(names) for names in lists])
    codes, names = pd.factorize(
        pd.Index([n for names in lists for n in names], tupleize_cols=False)
    )
    _require_unique(w.index, "The index")
    known, ids = comparable_labels(names, w.index.to_flat_index())
    if (found := ids.get_indexer(known)).min(initial=0) < 0:  # some may be numbers and some text
        found = np.maximum(found, pd.Index(map(str, ids)).get_indexer(names.map(str)))
    if not (found >= 0).any():
        raise not_neighbours
    if (found < 0).any():
        warn(
            "Ignored {count} neighbour(s) in w that are not labels of the index: {names}. That is "
            "right if their rows were filtered out; otherwise check their spelling.",
            count=int((found < 0).sum()),
            names=preview(names[found < 0]),
        )
    linked = found[codes] >= 0
    return w.index, (focal[linked], found[codes][linked], np.ones(linked.sum()))


def _require_unique(labels: pd.Index, subject: str) -> None:
    if not labels.is_unique:
        raise SemisError(
            f"{subject} repeats {preview(labels[labels.duplicated()].unique())}. Give each unit "
            f"one row and one column."
        )


def comparable_labels(first: pd.Index, second: pd.Index) -> tuple[pd.Index, pd.Index]:
    """Two sets of labels in one type, if only one is text, as in a GAL file."""
    if (first.inferred_type == "string") == (second.inferred_type == "string"):
        return first, second
    if second.inferred_type == "string":
        return comparable_labels(second, first)[::-1]
    if isinstance(second, pd.CategoricalIndex):
        return comparable_labels(first, pd.Index(second.to_numpy()))
    if second.inferred_type in ("integer", "floating"):
        numbers = pd.Index(pd.to_numeric(first, errors="coerce"))  # "01001" is the county 1001
        if numbers.is_unique and not numbers.hasnans:
            return numbers, second
    as_text = pd.Index([str(label) for label in second])
    return (first, as_text) if as_text.is_unique else (first, second)


def _dangles(neighbours: pd.Index, ids: pd.Index) -> bool:
    """Whether some unit is a neighbour without being a focal unit, as in a one-way pair table."""
    return not neighbours.isin(ids).all()


def _match(ids: pd.Index, index: pd.Index) -> np.ndarray:
    """The frame's row for each id, or -1."""
    if not index.is_unique:
        raise SemisError(
            f"The index repeats {preview(index[index.duplicated()].unique())}, so the ids of w "
            "cannot be matched to rows. Call .reset_index(drop=True) and build w again."
        )
    plain = pd.RangeIndex(len(index))
    given, labels = ids.to_flat_index(), index.to_flat_index()
    ids, index = comparable_labels(given, labels)
    by_label = index.get_indexer(ids)
    if np.count_nonzero(by_label >= 0) == len(index):
        if len(ids) > len(index) > 0 and index.equals(plain):
            warn(
                "w has {units} units but the frame has {rows} rows, numbered from 0. If rows were "
                "lost in a merge, or filtered before .reset_index(), the later ones take the "
                "neighbours of others. Build w from this frame; if these are its first units, pass "
                "w for them alone, such as w.subgraph(gdf.index).",
                units=len(ids),
                rows=len(index),
            )
        if ids.equals(plain) and not index.equals(plain):
            warn(
                "The ids of w are 0..n-1 in order and the index holds the same numbers in another "
                "order. They were matched by label, which is right if the rows were reordered "
                "after w was built. If its ids are positions, call .reset_index(drop=True)."
            )
        return by_label
    positions = comparable_labels(given, plain)[0]
    if positions.dtype.kind in "iu" and positions.sort_values().equals(plain):
        return positions.to_numpy()
    unmatched = labels[~index.isin(ids)]
    raise SemisError(
        f"{len(unmatched)} label(s) of the index are not ids of w: {preview(unmatched)}. The ids "
        f"of w that match no row are {preview(given[by_label < 0]) or 'none'}. Build w from this "
        "frame, or call .set_index(...) on the column that holds its ids."
    )
