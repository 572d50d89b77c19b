"""Which columns hold the coordinates, going by their names."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from semis.core.errors import SemisError, preview
from semis.io._raw_table import Source, column_names

_DEGREE_AXES = {
    **dict.fromkeys(("longitude", "longitudes", "lon", "long", "lng", "longi", "xlong"), "x"),
    **dict.fromkeys(("latitude", "latitudes", "lat", "lati", "ylat"), "y"),
}
_PLANE_AXES = {
    **dict.fromkeys(("x", "easting", "eastings", "east", "est", "abscisse", "abscisses"), "x"),
    **dict.fromkeys(("y", "northing", "northings", "north", "nord", "ordonnee", "ordonnees"), "y"),
}
# x and y end many other names (pop_x and pop_y after a merge), so only these may go with them.
_PLANE_QUALIFIER = re.compile(
    r"coord\w*|utm|gps|wgs|epsg|rgf|lambert|lamb|l|proj|geo|geom|point|pt|pos|position|loc"
    r"|location|centre|center|centroide?|zone|m|km|metres?|meters?|ft|feet|dd|deg\w*|en|in|\d+|n|s|[ij]"
)
_WEST_OR_SOUTH = {"w", "o", "west", "ouest", "s", "south", "sud"}
_EAST_OR_NORTH = {"e", "east", "est", "n", "north", "nord"}
_DIRECTIONS = {*_PLANE_AXES, *_WEST_OR_SOUTH, *_EAST_OR_NORTH}
_NOT_A_POSITION = {"error", "err", "erreur", "precision", "accuracy", "sd", "std", "min", "max"}
_LENGTHS = {"m", "km", "ft"}
_MINUTES = {"min", "mn", "minute", "minutes"}
_WORD = re.compile(r"longitudes?|latitudes?|(?:(?!longitude|latitude)[a-z])+|\d+")
_GLUED = re.compile(
    r"\b(?:([xy])(coord|utm|gps|lamb\w*|l\d+|k?m|[ij])|(coord|utm|gps|point)([xy]|lat|long?))\b"
)


@dataclass(frozen=True)
class Pair:
    """The positions of two columns; ``degrees`` if they are named longitude and latitude."""

    x: int
    y: int
    degrees: bool


def words(name: str) -> list[str]:
    """``gpsLongitude (°)`` gives gps and longitude."""
    if not name:
        return []
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    if plain.lower() not in _DEGREE_AXES:
        plain = re.sub("(?<=[a-z])(?=[A-Z])", " ", plain)
    return _WORD.findall(_GLUED.sub(r"\1\3 \2\4", plain.lower().replace("_", " ")))


def named_pairs(header: list[str]) -> list[Pair]:
    split = [words(name) if len(name) < 500 else [] for name in header]
    in_degrees = [_degree_axis(name) for name in split]
    pairs = _matched(in_degrees, degrees=True)
    in_plane = _matched([_plane_axis(name) for name in split], degrees=False)
    if not pairs:
        # Such as "Longitude GPS" with "Latitude", but not "How long did you stay?".
        short = [(found[0], ()) if found and len(found[1]) <= 2 else None for found in in_degrees]
        pairs = _matched(short, degrees=True)
        pairs = [pair for pair in pairs if not (in_plane and may_be_a_length(header, pair))]
    return pairs + in_plane


def may_be_a_length(header: list[str], pair: Pair) -> bool:
    """Whether "long", beside words that the latitude lacks, may stand for something else."""
    x, y = words(header[pair.x]), words(header[pair.y])
    own = set(x) - {"long", *y, *_DIRECTIONS}
    is_other = any(word in _LENGTHS or not _PLANE_QUALIFIER.fullmatch(word) for word in own)
    return "long" in x and is_other


_Axis = tuple[str, tuple[str, ...]] | None  # "x" or "y", and the rest of the name


def _degree_axis(name: list[str]) -> _Axis:
    found = [i for i, word in enumerate(name) if word in _DEGREE_AXES]
    # KoboToolbox appends the axis to the question, which may say anything.
    if not found or (len(name) <= 3 and _NOT_A_POSITION.intersection(name)):
        return None
    last = found[-1]
    rest = tuple(word for i, word in enumerate(name) if i != last and word not in _DIRECTIONS)
    return _DEGREE_AXES[name[last]], rest


def _plane_axis(name: list[str]) -> _Axis:
    axes = {_PLANE_AXES[word] for word in name if word in _PLANE_AXES}
    rest = tuple(word for word in name if word not in _PLANE_AXES)
    if len(axes) == 1 and all(map(_PLANE_QUALIFIER.fullmatch, rest)):
        return axes.pop(), rest
    return None


def _matched(axes: Sequence[_Axis], degrees: bool) -> list[Pair]:
    xs, ys = (
        [(i, found[1]) for i, found in enumerate(axes) if found and found[0] == axis]
        for axis in "xy"
    )
    return [Pair(x, y, degrees) for (x, a), (y, b) in product(xs, ys) if a == b]


def chosen_pair(header: list[str], x: int, y: int) -> Pair:
    return Pair(x, y, all(_degree_axis(words(header[column])) for column in (x, y)))


def counts_backwards(name: str) -> bool:
    """Whether the name is like "Longitude ouest", whose values may lack their minus sign."""
    split = words(name)
    return bool(split) and split[-1] in _WEST_OR_SOUTH and not _EAST_OR_NORTH.intersection(split)


def holds_minutes(name: str, axis: str) -> bool:
    split = words(name)
    return axis in map(_DEGREE_AXES.get, split) and not _MINUTES.isdisjoint(split)


def first_axis(name: str) -> str | None:
    """For a column that holds both coordinates: the one that its name puts first."""
    split = words(name)
    joined = "".join(split)
    if joined.startswith(("geopoint", "latlon", "latlng")) or name.startswith("#geo+coord"):
        return "y"
    if joined.startswith(("lonlat", "lnglat", "longlat")):
        return "x"
    axes = [_DEGREE_AXES[word] for word in split if word in _DEGREE_AXES]
    return axes[0] if len(set(axes)) == 2 else None


def find_column(header: list[str], name: str) -> int | None:
    """The column of that name; failing that, the only one that differs by case or spaces."""
    if name in (names := column_names(header)):
        return names.index(name)
    close = [i for i, cell in enumerate(header) if _folded(cell) == _folded(name)]
    return close[0] if len(close) == 1 else None


def require_column(header: list[str], argument: str, name: str, source: Source, advice: str) -> int:
    column = find_column(header, name)
    if column is None:
        names = column_names(header)
        closest = difflib.get_close_matches(name, names, 1)
        hint = f"Did you mean {closest[0]!r}? " if closest else ""
        raise SemisError(
            f"{argument}={name!r} is not a column of {source}. {hint}"
            f"Its columns are {preview(names, 20)}.{advice}"
        )
    return column


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())
