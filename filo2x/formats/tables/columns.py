"""Finding a table's header, and its columns by their usual names."""

import re
from collections.abc import Mapping
from itertools import islice

from filo2x.formats.tables.cells import Grid, Row, text_of
from filo2x.formats.text import quoted
from filo2x.model.errors import InstanceError

# For each role, groups of names. An earlier group wins; two names of one group are ambiguous.
USUAL_NAMES = {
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
_CONSTRAINTS = {
    "time windows": "timewindow timewindows twstart twend twearly twlate readytime duedate duetime "
    "earliest latest windowstart windowend timewindowstart timewindowend",
    "pickups": "pickup pickups backhaul",
    "service times by customer": "servicetime serviceduration",
}
_TITLE_ROWS = 50


def normal(name: str) -> str:
    """A name without case, spacing, punctuation or a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", name.casefold())


def find_header(
    grids: list[Grid], named: Mapping[str, str], needs_places: bool
) -> tuple[Grid, Row, dict[str, int]]:
    """The grid that holds the stops, its header, and the column of each role."""
    for role in named.keys() - USUAL_NAMES.keys():
        raise InstanceError(f"{role!r} is not a column role; use {', '.join(USUAL_NAMES)}")
    found: list[tuple[Grid, Row, dict[str, list[int]]]] = []
    closest: tuple[int, Row, list[str]] | None = None
    for grid in grids:
        for row in islice(grid.rows(), _TITLE_ROWS):
            matches = _matches(row, named)
            missing = _missing(matches, named, needs_places)
            if not missing and (len(row.cells) > 1 or len(grids) == 1):
                found.append((grid, row, matches))
                break
            if closest is None or len(matches) > closest[0]:
                closest = (len(matches), row, missing or ["id"])
        if found and grid.delimiter:
            break
    if len(found) > 1:
        sheets = " and ".join(repr(grid.sheet) for grid, _, _ in found)
        raise InstanceError(f"sheets {sheets} could each be the stops; choose with --sheet")
    if not found:
        if closest is None:
            raise InstanceError("the table is empty")
        _, row, missing = closest
        wanted = ", ".join(
            f"{role} ({named[role]!r})" if role in named else role for role in missing
        )
        raise InstanceError(
            f"line {row.line}: found no column for {wanted} in "
            f"{quoted(', '.join(map(text_of, row.cells)))}; name one with --column ROLE=NAME"
        )
    grid, row, matches = found[0]
    _refuse_constraints(row, matches)
    return grid, row, _choose(row, matches, named)


def _matches(row: Row, named: Mapping[str, str]) -> dict[str, list[int]]:
    texts = [text_of(cell) for cell in row.cells]
    names = [normal(text) for text in texts]
    matches = {
        role: [at for at, text in enumerate(texts) if text == name]
        or [at for at, text in enumerate(names) if text and text == normal(name)]
        for role, name in named.items()
    }
    taken = {at for columns in matches.values() for at in columns}
    for role in [role for role in USUAL_NAMES if role not in named]:
        for group in map(str.split, USUAL_NAMES[role]):
            if columns := [
                at for at, name in enumerate(names) if name in group and at not in taken
            ]:
                matches[role] = columns
                break
    return {role: columns for role, columns in matches.items() if columns}


def _missing(matches: dict[str, list[int]], named: Mapping[str, str], places: bool) -> list[str]:
    needed = ["demand", *named]
    if places and not {"x", "y"} <= matches.keys() and not {"lat", "lon"} <= matches.keys():
        needed += ["lat", "lon"] if {"lat", "lon"} & matches.keys() else ["x", "y"]
    return [role for role in dict.fromkeys(needed) if role not in matches]


def _refuse_constraints(header: Row, matches: dict[str, list[int]]) -> None:
    used = {at for columns in matches.values() for at in columns}
    for at, name in enumerate(map(text_of, header.cells)):
        for feature, names in _CONSTRAINTS.items():
            if at not in used and normal(name) in names.split():
                raise InstanceError(
                    f"line {header.line}: {feature} (column {name!r}) are not supported; "
                    "remove or rename the column to solve without them"
                )


def _choose(header: Row, matches: dict[str, list[int]], named: Mapping[str, str]) -> dict[str, int]:
    pairs = [pair for pair in ({"x", "y"}, {"lat", "lon"}) if pair <= matches.keys()]
    if len(pairs) == 2:
        pairs = [pair for pair in pairs if pair & named.keys()]
        if len(pairs) != 1:
            raise InstanceError(
                f"line {header.line}: there are both x, y and lat, lon columns; choose a pair "
                "with --column x=NAME or --column lat=NAME"
            )
    unused = {"x", "y", "lat", "lon"}.difference(*pairs)
    for role, columns in matches.items():
        if len(columns) > 1 and role not in unused:
            names = " and ".join(repr(text_of(header.cells[at])) for at in columns)
            raise InstanceError(
                f"line {header.line}: columns {names} could each be the {role}; "
                f"choose with --column {role}=NAME"
            )
    return {role: columns[0] for role, columns in matches.items() if role not in unused}
