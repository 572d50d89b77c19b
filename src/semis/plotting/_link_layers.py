"""Arrows: the path of a centre, and links to neighbours or to look-alikes."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from semis.core.language import gettext
from semis.plotting import _style as style
from semis.plotting._groups import Groups, groups_of, leading_columns, text_of
from semis.plotting._layers import Entry, Key, Layer, Marks, Request, faded, rgba
from semis.plotting._plain import dot_radius
from semis.plotting._summary_layers import grouped, some_labels, values_of


def _ends(marks: Marks, position: int) -> Marks:
    """Dots at the first (0) or last (-1) vertex of each line."""
    is_point = shapely.get_type_id(marks.shapes) == 0
    places = np.where(is_point, marks.shapes, shapely.get_point(marks.shapes, position))
    white = np.broadcast_to(rgba("white"), marks.fill.shape)
    return replace(
        marks,
        shapes=places,
        fill=faded(marks.stroke, 1),
        stroke=white,
        width=np.minimum(marks.radius / 5, 0.8),
        arrows=False,
        halo=False,
    )


def _outer_groups(frame: pd.DataFrame, own: set[Any]) -> Groups | None:
    """The groups of a result that has several rows in each."""
    groups = groups_of(frame, own)
    return (
        groups if groups and (frame.index.nlevels > 1 or len(groups.order) < len(frame)) else None
    )


def trajectory(frame: pd.DataFrame, request: Request) -> Layer:
    steps = frame.droplevel(-1) if frame.index.nlevels > 1 else frame
    # A file turns the index, which repeats the ends, into the last of the keys.
    repeats = [
        n
        for n in leading_columns(frame, {"start"})[-1:]
        if frame[n].astype(str).equals(frame["end"].astype(str))
    ]
    groups = _outer_groups(steps, {"start", *repeats})
    if groups and len(groups.order) == len(frame):
        groups = None
    colours, keys, labels = grouped(frame, groups, request, request.palette.accent)
    marks = Marks.of(frame, stroke=colours, width=1.5, radius=2.8, groups=labels, arrows=True)
    starts, ends = (np.array([text_of(v) for v in frame[c]], object) for c in ("start", "end"))
    opens = np.r_[True, starts[1:] != ends[:-1]][: len(frame)]
    first = replace(_ends(marks, 0), labels=starts).take(opens)
    # The last label is placed first, so that a crowded path still shows both of its ends.
    last = replace(_ends(marks, -1), labels=some_labels(ends)).take(
        np.roll(np.arange(len(frame)), 1)
    )
    title = gettext("Trajectory")
    entry = Entry(
        request.name or title,
        "arrow",
        stroke=style.GREY if keys else request.palette.accent,
        width=1.5,
    )
    return Layer(title, [marks, first, last], [Key("", (entry,)), *keys], is_summary=True)


def _catchments(frame: pd.DataFrame) -> Groups | None:
    """Where many rows go to a few places, each of those gets a colour."""
    places = frame["neighbor"].dropna().drop_duplicates()
    if not 1 < len(places) <= min(12, len(frame) / 4) or (values_of(frame, "rank") > 1).any():
        return None
    labels = frame["neighbor"].map(text_of).to_numpy(object)
    order = pd.Series(labels).value_counts().index.tolist()
    return Groups(gettext("Destination"), labels, order, is_ordered=False)


def links(frame: pd.DataFrame, request: Request) -> Layer:
    """From each row to its nearest neighbours, or to the units most like it."""
    if "dissimilarity" not in frame:
        title, name = gettext("Nearest neighbours"), gettext("To the nearest")
    elif frame.attrs.get("farthest"):
        title, name = gettext("The least alike units"), gettext("To the least alike")
    else:
        title, name = gettext("Resemblances"), gettext("To the most alike")
    groups = _outer_groups(frame, {"focal"})
    catchments = None if groups else _catchments(frame)
    colours, keys, labels = grouped(frame, groups or catchments, request, style.BLUE)
    labels = labels if groups else None
    first, width = (
        values_of(frame, "rank") <= 1,
        float(np.clip(dot_radius(len(frame)) / 3, 0.25, 1.3)),
    )
    marks = Marks.of(
        frame,
        stroke=faded(colours, np.where(first, 0.9, 0.4)),
        width=np.where(first, width, width * 0.7),
        radius=dot_radius(len(frame)) * 0.7,
        groups=labels,
        arrows=len(frame) <= 1000,
    )
    ink = style.GREY if keys else style.BLUE
    entries = [Entry(request.name or name, "arrow", stroke=ink, width=1.2)] * bool(first.any())
    if not first.all():
        entries.append(
            Entry(gettext("To the next ones"), "arrow", stroke=rgba(ink, 0.4), width=0.8)
        )
    origins = _ends(marks, 0)

    if (
        len(frame)
        and frame["focal"].nunique() <= 35
        and not pd.api.types.is_numeric_dtype(frame["focal"])
    ):
        names = frame["focal"].map(text_of).where(~frame["focal"].duplicated().to_numpy(), "")
        origins = replace(origins, labels=names.to_numpy(object))
    drawings: list[Any] = [marks.take(np.argsort(first, kind="stable")), origins]
    if catchments:  # the arrowheads are lost where many links meet
        ends = replace(_ends(marks, -1), radius=np.full(len(frame), 6.5), width=np.ones(len(frame)))
        drawings.append(ends.take(~frame["neighbor"].duplicated().to_numpy()))
        title = title if "dissimilarity" in frame else gettext("Nearest destination")
    layer = Layer(title, drawings, [Key("", tuple(entries)), *keys])
    if lost := frame.loc[(first & frame["neighbor"].isna()).to_numpy(), "focal"].size:
        layer.notes.append(
            gettext("{count} row(s) reach no neighbour, and are not drawn.", count=lost)
        )
    return layer
