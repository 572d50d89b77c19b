"""Column names from a header on two rows, where a merged cell leaves blanks to its right."""

import re
from collections import Counter
from itertools import zip_longest

from semis.io._positions import holds_position, is_coordinate

_YEAR = re.compile(r"(1[6-9]|2[01])\d\d")
_NUMBER = re.compile(r"\W*\d")
_BRACKETED = re.compile(r"\(.+\)|\[.+\]")


def under_groups(upper: list[str], lower: list[str], data: list[list[str]]) -> list[str]:
    """``lower`` names the coordinates. ``upper`` completes it if it has blanks or repeats."""
    if sum(map(bool, upper)) < 2 or _holds_values(upper):  # a title
        return lower
    upper, padded = _same_width(upper, lower)
    uses = Counter(name.lower() for name in lower if name)
    groups = _groups(upper, padded)
    names = []
    for group, low in zip(groups, padded, strict=True):
        says_enough = uses[low.lower()] == 1 and any(map(str.isalpha, low))
        names.append(low if says_enough or low == group else f"{group} {low}".strip())
    named = any(
        upper[i] and not padded[i] and any(i < len(row) and row[i] for row in data)
        for i in range(len(names))
    )
    told_apart = (
        sum(uses.values())
        > len(uses)
        < len({name.lower() for name, low in zip(names, padded, strict=True) if low})
    )
    return names if named or told_apart else lower


def over_parts(
    upper: list[str], lower: list[str], kept: set[int], data: list[list[str]]
) -> list[str] | None:
    """``upper`` names the coordinates, in ``kept``. None unless ``lower`` completes some name.

    "Population" may stand over "Men" and "Women", with a blank or itself above the second; or
    "Area" over "(km²)".
    """
    upper, lower = _same_width(upper, lower)
    groups = _groups(upper, lower)
    split = any(
        lower[i - 1] and lower[i] and groups[i] and groups[i] == groups[i - 1]
        for i in range(1, len(upper))
    )
    units = any(lower) and all(
        i not in kept and _BRACKETED.fullmatch(low) for i, low in enumerate(lower) if low
    )
    if not (split or units) or _holds_values(lower):
        return None
    # Words above columns of words are a first row that lacks its coordinates, unless each of them
    # belongs to a group.
    labelled = [i for i, low in enumerate(lower) if low and low != groups[i] and i not in kept]
    is_above_numbers = any(i < len(row) and _NUMBER.match(row[i]) for row in data for i in labelled)
    if not is_above_numbers and any(groups.count(groups[i]) == 1 for i in labelled):
        return None
    return [
        group if i in kept or low == group else f"{group} {low}".strip()
        for i, (group, low) in enumerate(zip(groups, lower, strict=True))
    ]


def _same_width(upper: list[str], lower: list[str]) -> tuple[list[str], list[str]]:
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    return [up for up, _ in pairs], [low for _, low in pairs]


def _groups(upper: list[str], lower: list[str]) -> list[str]:
    """Each name of the upper row, carried over the blanks that have a name below them."""
    groups = upper.copy()
    for i in range(1, len(groups)):
        if not groups[i] and lower[i] and lower[i - 1]:
            groups[i] = groups[i - 1]
    return groups


def _holds_values(row: list[str]) -> bool:
    return any(
        holds_position(cell, ordered=True) or (is_coordinate(cell) and not _YEAR.fullmatch(cell))
        for cell in row
    )
