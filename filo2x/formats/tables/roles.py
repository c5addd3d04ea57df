"""The roles that a table's columns play, and how surely a heading names one."""

from collections.abc import Callable

from filo2x.formats.tables.vocabulary import LOADS, UNKNOWN, meanings, normal

# Headings that say just this and nothing else, in groups of falling rank. They outrank all others.
_PLAIN = {
    "id": (
        "id stopid customerid nodeid locationid orderid",
        "name stopname customername",
        "stop customer node location label",
    ),
    "x": ("x xcoord xcoordinate coordx easting",),
    "y": ("y ycoord ycoordinate coordy northing",),
    "lat": ("lat latitude",),
    "lon": ("lon lng long longitude",),
    "demand": ("demand demands", "quantity qty load weight volume units"),
    "depot": ("depot isdepot", "type kind role"),
}
PLAIN_RANKS = 3  # ranks from here up come from a heading's words
TIMES = frozenset({"window", "time", "service", "minutes"})
_AXES = frozenset({"x", "y", "lat", "lon"})
_NOT_A_LOAD = TIMES | {"pickup", "limit", "money", "note", "type", "name", "vehicle", "depot"}
_NAMING = frozenset(
    {"key", "name", "stop", "order", "sequence", "delivery", "place", "filler", "origin"}
)

Rule = Callable[[frozenset[str]], int | None]


def _axis(axis: str) -> Rule:
    def rank(said: frozenset[str]) -> int | None:
        axes = said & {"lat", "lon"} or said & _AXES  # "Y (latitude)" is a latitude
        if axes != {axis} or said & (LOADS | TIMES | {"note", "limit"}):
            return None
        return len(said & {UNKNOWN, "pickup", "depot", "origin"} - {axis})

    return rank


def _demand(said: frozenset[str]) -> int | None:
    if not said & LOADS or said & _NOT_A_LOAD or "address" in said:
        return None
    return 0 if "demand" in said else 1 + len(said & {"key", UNKNOWN})


def _id(said: frozenset[str]) -> int | None:
    if not said or said - _NAMING or not said & {"key", "name", "stop", "order"}:
        return None
    if "order" in said:
        return 4
    if "key" in said:
        return 0 if "stop" in said else 3
    return 1 if "name" in said else 2


def _depot(said: frozenset[str]) -> int | None:
    if "depot" in said and not said - {"depot", UNKNOWN}:
        return 0
    return 1 if "type" in said and not said - _NAMING - {"type", UNKNOWN} else None


_RULES: dict[str, Rule] = {
    "id": _id,
    **{axis: _axis(axis) for axis in ("x", "y", "lat", "lon")},
    "demand": _demand,
    "depot": _depot,
}
ROLES = tuple(_RULES)
# These need the values too, and so are given out later, by `rule_columns`, unless they are named.
RULE_ROLES = ("window", "opens", "closes", "service", "prize", "skills")
MORE_LOAD = "demand "  # and its number


def rank(role: str, heading: str) -> int | None:
    """How surely the heading names the role: the lower, the surer. None if it does not."""
    name = normal(heading)
    is_degrees = role in ("x", "y") and meanings(heading) & {"lat", "lon"}
    for group, names in enumerate(_PLAIN.get(role, ())):
        if name in names.split() and not is_degrees:
            return group
    found = _RULES[role](meanings(heading))
    return None if found is None else PLAIN_RANKS + found
