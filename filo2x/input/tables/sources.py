"""This module finds the tables of stops, vehicles, depots and places in the user's files."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import NamedTuple

from filo2x.input.tables.address_columns import FLEET_ADDRESSES, STOP_ADDRESSES
from filo2x.input.tables.context import ReadContext, option
from filo2x.input.tables.fields import STOPS, VEHICLES
from filo2x.input.tables.grid import Grid
from filo2x.input.tables.header import Header, Wanted, headers_in
from filo2x.input.tables.matching import SHARED_ROLES
from filo2x.input.tables.opening import open_grids
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import meanings, whole_meanings, words_of
from filo2x.input.text import errors_in, read_bytes
from filo2x.model.errors import InstanceError
from filo2x.model.notices import warn
from filo2x.model.parsing.frames import Frame

_FLEET_NAMES, _STOP_WORDS = {"vehicle", "driver"}, {"lat", "x", "demand"}
_FLEET_RULES = {"skills", "shift", "shift_start", "shift_end", "max_stops", "max_duration"}


class Tables(NamedTuple):
    """`Tables` holds the tables of one problem."""

    stops: Table
    fleet: Table | None
    depots: Table | None
    places: Table | None  # the table that has the stops' coordinates, if their own has none


def _lacks_places(roles: Collection[str], has_map: bool = False) -> list[str]:
    """Return the roles that a header needs, besides these, to give each row a place."""
    axes = {role.removeprefix("pickup_") for role in roles}
    pair = {"lat", "lon"} if axes & {"lat", "lon"} and not axes >= {"x", "y"} else {"x", "y"}
    return [] if "coordinates" in axes or (has_map and "address" in axes) else sorted(pair - axes)


def _lacks_stops(roles: Collection[str]) -> list[str]:
    """Return the roles that a header needs, besides these, for stops that need no places."""
    return [] if {"id", "demand"} & {*roles} else ["id", "demand"]


def _lacks_vehicles(roles: Collection[str]) -> list[str]:
    """Return the roles that a header needs, besides these, to describe vehicles."""
    is_enough = len(roles) > 1 or {"capacity", "name", "driver", *_FLEET_RULES} & {*roles}
    return [] if is_enough else ["name", "capacity"]


def open_tables(
    source: bytes | Frame, context: ReadContext, needs_places: bool, has_vehicles: bool
) -> Tables:
    """Return the tables in `source` and in the files that the options name.

    Without `needs_places`, the stops may lack coordinates. With `has_vehicles`, which says that the
    caller has a fleet already, a workbook's sheet of vehicles is not read.
    """
    options = context.options
    ignored, (stop_columns, fleet_columns) = options.ignore_columns or (), _named_columns(context)
    has_map = options.map is not None
    located = Wanted(STOPS, {}, ignored, partial(_lacks_places, has_map=has_map), has_map=has_map)
    vehicles = Wanted(VEHICLES, fleet_columns, ignored, _lacks_vehicles, "fleet.", has_map)

    def open_file(file: Path | Frame, noun: str, wanted: Wanted) -> Table:
        """Return the `wanted` table in a file of its own. Messages call a frame `noun`."""
        with errors_in(name := str(file) if isinstance(file, Path) else noun):
            data = read_bytes(file) if isinstance(file, Path) else file
            grids = open_grids(data, context.encoding)
            headers = _fleet_sheets(grids, wanted)[0] if wanted is vehicles else []
            header = max(headers or headers_in(grids, wanted), key=lambda h: len(h.candidates))
            return Table(header, context, name)

    def open_sheet(header: Header) -> Table:
        """Return the table under a header on another sheet than that of the stops."""
        with errors_in(name := f"sheet {header.grid.sheet!r}"):
            return Table(header, context, name)

    sheets = open_grids(source, context.encoding, options.sheet)
    if has_map and sheets[-1].delimiter == " ":  # Commas and spaces may all be within addresses.
        sheets.insert(-1, replace(sheets[-1], delimiter="\t"))
    others = [g for g in sheets if g.sheet not in ("", options.sheet) and not g.is_hidden]
    others = others if len(sheets) > 1 else []
    (fleets, doubtful), fleet, depots, places = _fleet_sheets(others, vehicles), None, None, None
    if options.fleet is not None:
        fleet = open_file(options.fleet, "the fleet", vehicles)
    elif fleets and not has_vehicles:
        if len(fleets) > 1:
            context.ask("several sheets could each be the fleet; keep one, or give `fleet`")
        fleet = open_sheet(fleets[0])
    if fleet_columns and fleet is None:
        raise InstanceError(f"the role fleet.{min(fleet_columns)} needs a fleet, but there is none")
    others = [grid for grid in others if grid.sheet not in {header.grid.sheet for header in fleets}]
    for grid in [grid for grid in others if whole_meanings(grid.sheet) - {"plural"} == {"depot"}]:
        if (len(others) > 1 or options.sheet) and (found := _headers([grid], located)):
            depots, others = open_sheet(found[0]), [g for g in others if g is not grid]
    grids = [g for g in sheets if g.sheet == options.sheet]
    grids = grids or (others and others + [g for g in sheets if g.is_hidden]) or sheets
    stops = Wanted(STOPS, stop_columns, ignored, _lacks_stops, has_map=has_map)
    if options.places is not None:
        places = open_file(options.places, "the places", located)
    elif needs_places and others:
        # A sheet of orders with no coordinates may point to a sheet of places with no loads.
        orders = [h for h in _headers(grids, stops) if h.candidates.keys() >= {"id", "demand"}]
        sites = [h for h in _headers(others, located) if "demand" not in h.candidates]
        if len(orders) == len(sites) == 1 and located.lacks(orders[0].candidates):
            grids, places = [orders[0].grid], open_sheet(sites[0])
    if needs_places and places is None:
        stops = replace(located, named=stop_columns)
    header = _choose_sheet(headers_in(grids, stops), context)
    offered = header.candidates.keys()
    starts = {role.removeprefix("pickup_") for role in offered if role.startswith("pickup_")}
    has_shipments = all({"lat", "x", "address"} & roles for roles in (starts, {*offered}))
    for role in [role for role in offered if role.startswith("pickup_")]:
        if not has_shipments and places is None:
            header.candidates.setdefault(role.removeprefix("pickup_"), header.candidates.pop(role))
    tables = Tables(Table(header, context), fleet, depots, places)
    used = {table.grid.sheet for table in tables if table}
    for rival in doubtful if not (fleet or has_vehicles or options.sheet) else ():
        if rival.grid.sheet not in used:
            as_fleet = option(columns={"fleet.name": next(filter(None, rival.headings))})
            problem = f"sheet {rival.grid.sheet!r} may list vehicles, but is not used"
            context.ask(problem, as_fleet, f"{option(sheet=header.grid.sheet)} to leave it out")
    _review_ignored(ignored, list(filter(None, tables)))
    return tables


def _review_ignored(ignored: Collection[str], tables: Sequence[Table]) -> None:
    """Warn of an ignored heading that no table has, or ask if it may be one that is misspelt."""
    kept = [
        t.heading(n) for t in tables for n in range(len(t.columns)) if n not in t.header.ignored
    ]
    for name in (name for name in ignored if not any(t.header.called(name) for t in tables)):
        others = [heading for heading in kept if words_of(heading) != words_of(name)]
        if similar := get_close_matches(name, others, 1, 0.8):
            problem = f"there is no column {name!r} to ignore, but there is {similar[0]!r}"
            tables[0].context.ask(problem, option(ignore_columns=similar[0]) + " in its place")
        else:
            warn(f"{option(ignore_columns=name)} has no effect: there is no such column")


def _headers(grids: Sequence[Grid], wanted: Wanted) -> list[Header]:
    """Return the headers that `headers_in` finds, or none in place of its error."""
    with suppress(InstanceError):
        return headers_in(grids, wanted)
    return []


def _choose_sheet(headers: list[Header], context: ReadContext) -> Header:
    """Return the header of the visible sheet with loads. Ask if it has a rival, or is hidden."""

    def doubts(header: Header) -> tuple[bool, bool]:
        """Return whether a header's sheet is hidden, and whether it lacks loads."""
        return header.grid.is_hidden, "demand" not in header.candidates

    headers = sorted(headers, key=doubts)
    names = [header.grid.sheet for header in headers if doubts(header) == doubts(headers[0])]
    if len(names) > 1 or headers[0].grid.is_hidden:
        problem = f"sheets {' and '.join(map(repr, names))} could each be the stops"
        problem = problem if len(names) > 1 else f"only the hidden sheet {names[0]!r} has stops"
        context.ask(problem, *(option(sheet=name) for name in names))
        context.raise_questions()  # Any further question might be about the wrong sheet.
    return headers[0]


def _named_columns(context: ReadContext) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """Return the headings that the user gave to each role of the stops, and of the fleet.

    A heading that is also to be ignored is left out, unless it is to group the stops.
    """
    roles = [
        dict.fromkeys([*(field.role for field in fields), *addresses])
        for fields, addresses in ((STOPS, STOP_ADDRESSES), (VEHICLES, FLEET_ADDRESSES))
    ]
    named: tuple[dict[str, list[str]], dict[str, list[str]]] = {}, {}
    for role, headings in (context.options.columns or {}).items():
        if role not in roles[0] and role.removeprefix("fleet.") not in roles[1]:
            listing = [*roles[0], *(f"fleet.{name}" for name in roles[1])]
            raise InstanceError(f"{role!r} is not a column role; use {', '.join(listing)}")
        names = [headings] if isinstance(headings, str) else list(dict.fromkeys(headings))
        ignored = () if role in SHARED_ROLES else context.options.ignore_columns or ()
        if names := [name for name in names if name not in ignored]:
            named[role not in roles[0]][role.removeprefix("fleet.")] = names
    return named


def _fleet_sheets(grids: Sequence[Grid], wanted: Wanted) -> tuple[list[Header], list[Header]]:
    """Return the headers of the sheets that surely list vehicles, and of those that may.

    A sure one is named like a fleet, or has no coordinates but capacities, shifts or the headings
    that the user named. Any other rule of vehicles is enough for a doubt.
    """
    sure, doubtful = list[Header](), list[Header]()
    for grid in (grid for grid in grids if grid.sheet):
        texts = (text for row in grid.head[:5] for text in row.texts()[:100])
        words, sheet_words = frozenset[str]().union(*map(meanings, texts)), meanings(grid.sheet)
        other_words = whole_meanings(grid.sheet) - {"plural", "opens", "origin"} - _FLEET_NAMES
        is_named = sheet_words & _FLEET_NAMES and not other_words
        has_fleet_words = words & {"capacity", "limit"} or "vehicle" in sheet_words
        for header in _headers([grid], wanted) if is_named or not words & _STOP_WORDS else ():
            roles = header.candidates
            hours = roles.get("shift", []) + roles.get("shift_start", [])
            has_shifts = any("shift" in meanings(header.groups[at]) for _, at in hours)
            is_sure = (
                is_named or wanted.named or has_shifts or (has_fleet_words and "capacity" in roles)
            )
            if grid.head[-1].line > header.line and (is_sure or roles.keys() & _FLEET_RULES):
                (sure if is_sure else doubtful).append(header)
    return sure, doubtful
