"""This module finds a table's header, and the columns that could have each role."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import zip_longest

from filo2x.input.tables.address_columns import MATCHED, address_roles
from filo2x.input.tables.context import option
from filo2x.input.tables.grid import Cell, Grid, Row, text_of, texts_of
from filo2x.input.tables.matching import (
    BY_CELLS,
    BY_WORDS,
    NAMED,
    SHARED_ROLES,
    UNSURE,
    Field,
    best_field,
)
from filo2x.input.tables.numerals import is_number
from filo2x.input.tables.vocabulary import UNKNOWN, meanings, normal
from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError
from filo2x.model.notices import list_briefly

MAX_COLUMNS = 1000
_DEGREES = re.compile(r"-?(1?\d?\d)[.,](\d+)([,; ]+-?\d+[.,]\d+)?")
_FILLERS = UNKNOWN | {"key", "end", "not", "number"}  # the meanings of cells like "n/a" and "no"


@dataclass(frozen=True)
class Wanted:
    """`Wanted` describes the table that is sought: the columns that it may and must have."""

    fields: Sequence[Field]
    named: Mapping[str, Sequence[str]]  # headings by role, as the user gave them
    ignored: Collection[str]
    lacks: Callable[[Collection[str]], list[str]]  # the roles that a header needs beside these
    prefix: str = ""  # what stands before a role in the option `columns`
    has_map: bool = False  # whether addresses can be located, and so are sought


@dataclass
class Header:
    """A `Header` holds a table's headings, and the columns that could have each role."""

    grid: Grid
    line: int  # the last line of the header
    headings: list[str]
    groups: list[str]  # each heading with the one above it
    fields: Sequence[Field]  # the columns that the table may have
    # For each role, the rank and the index of each column that could have it, the surest first.
    candidates: dict[str, list[tuple[int, int]]] = field(default_factory=dict)
    ignored: set[int] = field(default_factory=set)  # the columns that the user left out

    def called(self, name: str) -> list[int]:
        """Return the columns with a heading: exactly, or else in any case or punctuation."""
        for spell in (str, str.casefold, normal):
            for texts in (self.headings, self.groups):
                found = [at for at, t in enumerate(texts) if t and spell(t) == spell(name) != ""]
                if found:
                    return found
        return []

    def rank(self, role: str) -> int:
        """Return the rank of the surest column for a role that has one."""
        return self.candidates[role][0][0]

    def error(self, cause: str) -> InstanceError:
        """Return an error that gives the header's line, the `cause`, and the headings."""
        place = place_of(self.grid, self.line)
        return InstanceError(f"{place}: {cause}. The headings are {self.listing()}")

    def listing(self) -> str:
        """Return the first 40 headings, quoted and parted by commas."""
        return list_briefly([quoted(heading) for heading in self.headings if heading], 40)


def place_of(grid: Grid, line: int) -> str:
    """Return what messages call a line of a grid: "line 7", or "row 7" in a frame."""
    if grid.head[0].line < 0:  # a frame
        return "the headings" if line < 0 else f"row {line}"
    return f"line {line}"


def headers_in(grids: Sequence[Grid], wanted: Wanted) -> list[Header]:
    """Return the header of each sheet that has one, or of a text under its likeliest delimiter.

    If there is none, raise an error that names the missing roles.
    """
    found, tried = list[Header](), list[Header]()
    for grid in grids:
        tried += (headers := _headers(grid, wanted))
        may_be_list = wanted.has_map and grid.delimiter == "\t"  # of addresses, one on each line
        min_width = 1 + (len(grids) > 1 and bool(grid.delimiter) and not may_be_list)
        whole = [h for h in headers if not _missing(h, wanted) and len(h.headings) >= min_width]
        if whole:
            found.append(max(whole, key=lambda header: len(header.candidates)))
            if grid.delimiter and len(found[-1].candidates) > 2:
                break
    if found:
        return [max(found, key=lambda h: len(h.candidates))] if grids[0].delimiter else found
    if not tried:
        raise InstanceError("the table is empty")
    header = max(tried, key=lambda h: (len(h.candidates), len(h.headings) > 1))
    missing = _missing(header, wanted) or ["id"]
    if missing == ["x", "y"] and (degrees := _columns_of_degrees(header)):
        header.candidates |= {role: [(BY_CELLS, column)] for role, column in degrees.items()}
        return [header]
    if missing == ["x", "y"]:
        has_addresses = any("address" in meanings(heading) for heading in header.headings)
        if wanted.has_map:
            answer = option(columns={"address": "HEADING"})
            raise header.error(f"found no column for coordinates or a street; give {answer}")
        if has_addresses or "address" in wanted.named or _address_columns(header, [], (), wanted):
            raise header.error(
                "addresses are not enough without a map: give `map`, an OpenStreetMap extract of "
                "the area such as town.osm.pbf from download.geofabrik.de; or add coordinates"
            )
        answer = option(columns={"lat": "HEADING", "lon": "HEADING"})
        raise header.error(
            "found no column for x, y: each stop needs coordinates; add them, or give them as "
            f"`places`, or name their columns with {answer}, or x and y"
        )
    roles = ", ".join(f"{r} {wanted.named[r]}" if r in wanted.named else r for r in missing)
    answer = option(columns={wanted.prefix + missing[0]: "HEADING"})
    raise header.error(f"found no column for {roles}; give {answer}")


def _address_columns(
    header: Header, below: list[Row], taken: Collection[int], wanted: Wanted
) -> dict[str, list[int]]:
    """Return the `address_roles` of a header with these rows `below` it, among the free columns."""
    headings = ["" if at in taken else group for at, group in enumerate(header.groups)]
    is_fleet = bool(wanted.prefix)
    return address_roles(headings, lambda at: texts_of(_filled(below, at)), is_fleet=is_fleet)


def _filled(rows: Sequence[Row], column: int) -> list[Cell]:
    """Return the cells of a column that are not empty."""
    return [cells[column] for _, cells in rows if column < len(cells) and text_of(cells[column])]


def _columns_of_degrees(header: Header) -> dict[str, int]:
    """Return by role the two columns with cells like 48.1372, or the one with pairs of those.

    Of two, one that passes 90 is the longitude.
    """
    rows = (row.texts() for row in header.grid.head if row.line > header.line)
    singles, pairs = list[tuple[bool, int]](), list[int]()
    for at, texts in enumerate(zip_longest(*rows, fillvalue="")):
        matches = list(filter(None, map(_DEGREES.fullmatch, texts)))
        is_precise = any(len(match[2]) > 2 for match in matches)
        if 2 * len(matches) > len(texts) and is_precise and at not in header.ignored:
            if matches[0][3]:
                pairs.append(at)
            else:
                singles.append((int(matches[0][1]) > 90, at))
    if len(singles) == 2:
        return {"lat": min(singles)[1], "lon": max(singles)[1]}
    return {"coordinates": pairs[0]} if len(pairs) == 1 else {}


def _missing(header: Header, wanted: Wanted) -> list[str]:
    """Return the roles that the user named, or that the table needs, but that a header lacks."""
    roles = header.candidates.keys()
    return [*(role for role in wanted.named if role not in roles), *wanted.lacks(roles)]


def _headers(grid: Grid, wanted: Wanted) -> list[Header]:
    """Return a header for each of the first rows, up to one that is complete and wide enough.

    Each may include a second row of headings above or below it.
    """
    headers, head = list[Header](), grid.head
    for at, row in enumerate(head):
        texts, below = row.texts(), head[at + 1 :]
        if len(texts) > MAX_COLUMNS and grid.delimiter != " ":
            place = place_of(grid, row.line)
            raise InstanceError(f"{place}: it has over {MAX_COLUMNS:,} columns, the limit")
        if any(map(is_number, row.cells[:20])) and (at or len(texts) > 1) and not wanted.named:
            is_mostly_numbers = sum(map(is_number, row.cells[:20])) * 2 > len(texts[:20])
            if is_mostly_numbers or any(h.candidates for h in headers):
                continue
        has_upper = at and head[at - 1].line == row.line - 1 and _is_upper_row(head[at - 1], texts)
        header = _header(grid, at, head[at - 1].texts() if has_upper else [], wanted)
        if len(below) > 1 and sum(map(bool, texts)) > 1 and _is_lower_row(below, header):
            stacked = _header(grid, at + 1, texts, wanted)
            if not _missing(stacked, wanted):
                header = replace(stacked, headings=stacked.groups)
        headers.append(header)
        if not _missing(header, wanted) and 2 * len(texts) > max(len(h.texts()) for h in head):
            break
    return headers


def _has_digits(row: Row) -> bool:
    """Return whether a row has a digit, other than in m3 or WGS84."""
    return any(map(str.isdigit, "".join(row.texts()).replace("m3", "").replace("WGS84", "")))


def _is_upper_row(row: Row, below: list[str]) -> bool:
    """Return whether a row has headings over groups of the headings `below`, and is no title."""
    texts, start = row.texts(), next(at for at, text in enumerate(below) if text)
    has_gaps = "" in below[start:] or "" in texts[start:] or len(texts) != len(below)
    return len(texts) > start + 1 and has_gaps and not _has_digits(row)


def _is_lower_row(below: list[Row], header: Header) -> bool:
    """Return whether the first of these rows holds units or subheadings, and is no row of data.

    It has no digits, and only known words stand above the next rows' numbers, and below the
    `header` of the ids.
    """
    texts = below[0].texts()
    rows = [row.texts() for row in below[1:5]]
    numeric = {at for row in rows for at, text in enumerate(row) if re.match(r"[-+]?\d", text)}
    ids = {at for role in ("id", "name") for _, at in header.candidates.get(role, ())[:1]}
    words = {at: meanings(text) for at, text in enumerate(texts) if at in numeric | ids}
    known = {at: bool(found - _FILLERS) for at, found in words.items() if found}
    are_known = all(known.values()) and not numeric.isdisjoint(known)
    return are_known and not _has_digits(below[0]) and len(texts) > 1


def _stacked(upper: list[str], lower: list[str]) -> list[str]:
    """Return each lower heading after the upper one of its group, which is in its first cell."""
    headings, group = [], ""
    for up, low in zip_longest(upper, lower, fillvalue=""):
        group = (up or group) if low else ""
        headings.append(f"{up or group} {low}".strip())
    return headings


def _header(grid: Grid, index: int, upper: list[str], wanted: Wanted) -> Header:
    """Return the header that row `index` of a grid makes, under any `upper` headings."""
    texts, below = grid.head[index].texts(), grid.head[index + 1 :]
    headings = [low or up for up, low in zip_longest(upper, texts, fillvalue="")]
    header = Header(grid, grid.head[index].line, headings, _stacked(upper, texts), wanted.fields)
    header.ignored = {at for name in wanted.ignored for at in header.called(name)}
    found = {}
    for role, names in wanted.named.items():
        if all(columns := list(map(header.called, names))):
            found[role] = [(NAMED, column) for called in columns for column in called]
    taken = header.ignored | {at for r in found.keys() - {*SHARED_ROLES} for _, at in found[r]}
    body = cache(lambda: grid.body(header.line).columns)
    for at, (heading, group) in enumerate(zip(header.headings, header.groups, strict=True)):
        if at in taken or not heading or at >= MAX_COLUMNS:
            continue
        cells = _filled(below, at)
        if not cells and len(below) > 20 and found:  # a rare rule may begin far down
            cells = [cell for column in body()[at : at + 1] for cell in column if cell != ""][:50]
        best = best_field(wanted.fields, group, cells)
        if group != heading and (best is None or best[0] >= BY_WORDS):
            alone = best_field(wanted.fields, heading, cells)
            if alone and (best is None or alone[1] is best[1] or best[0] >= UNSURE):
                best = alone
        if best is not None:
            found.setdefault(best[1].role, []).append((best[0], at))
    has_addresses = wanted.has_map or MATCHED in texts
    addresses = _address_columns(header, below, taken, wanted) if has_addresses else {}
    for role in addresses.keys() - wanted.named.keys():
        for ranked in found.values():
            ranked[:] = [pair for pair in ranked if pair[1] not in addresses[role]]
        found[role] = [(BY_WORDS, at) for at in addresses[role]]
    header.candidates = {role: sorted(ranked) for role, ranked in found.items() if ranked}
    return header
