"""From the user's files and options to a day's tables: the stops, the fleet and the depots."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from filo2x.input.tables.fields import STOPS, VEHICLES
from filo2x.input.tables.grid import Cell, Grid
from filo2x.input.tables.header import Header, Wanted, choose_sheet, headers_in
from filo2x.input.tables.opening import open_grids
from filo2x.input.tables.table import Scales, Table
from filo2x.input.tables.vocabulary import meanings, whole_meanings
from filo2x.input.text import errors_in, read_bytes
from filo2x.model.errors import InstanceError
from filo2x.model.notices import warn
from filo2x.model.parsing.frames import Frame


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    columns: Mapping[str, str] | None = None
    depot: Sequence[str] | None = None
    matrix: Path | Frame | None = None
    fleet: Path | Frame | None = None
    osrm: str | None = None
    osrm_cache: bool | None = None
    sheet: str | None = None
    decimal: str | None = None
    ignore_columns: Collection[str] | None = None
    date: Cell | None = None
    where: Sequence[str] | None = None
    pins: Mapping[str, str] | None = None


class Tables(NamedTuple):
    stops: Table
    fleet: Table | None
    depots: Table | None
    fleet_name: Path | str

    def in_fleet(self) -> AbstractContextManager[None]:
        return errors_in(self.fleet_name)


def open_tables(
    source: bytes | Frame,
    encoding: str | None,
    options: TableOptions,
    needs_places: bool,
    has_sizes: bool,
) -> Tables:
    """Unless the vehicles' sizes are given, a workbook's sheet of them is the fleet."""

    def lacks_places(roles: Collection[str]) -> list[str]:
        own = {role.removeprefix("pickup_") for role in roles}
        if not needs_places:
            return [] if own & {"id", "demand"} else ["id", "demand"]
        pair = {"lat", "lon"} if own & {"lat", "lon"} and not own >= {"x", "y"} else {"x", "y"}
        return [] if "coordinates" in own else sorted(pair - own)

    def lacks_vehicles(roles: Collection[str]) -> list[str]:
        is_enough = len(roles) > 1 or {"capacity", "name", "driver"} & {*roles}
        return [] if is_enough else ["name", "capacity"]

    ignored, scales, (of_stops, of_fleet) = options.ignore_columns or (), Scales(), _named(options)
    stops = Wanted(STOPS, of_stops, ignored, lacks_places)
    vehicles = Wanted(VEHICLES, of_fleet, ignored, lacks_vehicles)
    grids = open_grids(source, encoding, options.sheet)
    sheets = open_grids(source, encoding) if options.sheet else grids
    others = [g for g in sheets if g.sheet not in ("", options.sheet) and not g.is_hidden]
    others = others if len(sheets) > 1 else []
    name: Path | str = options.fleet if isinstance(options.fleet, Path) else "the fleet"
    fleets, fleet, depots = _fleet_sheets(others, vehicles), None, None
    if options.fleet is not None:
        with errors_in(name):
            given = options.fleet
            own = open_grids(read_bytes(given) if isinstance(given, Path) else given, encoding)
            fleet_headers = _fleet_sheets(own, vehicles) or headers_in(own, vehicles)
            header = max(fleet_headers, key=lambda h: len(h.candidates))
            fleet = Table(header, vehicles, options.decimal, scales)
    elif fleets and has_sizes:
        fleet_sheet = fleets[0].grid.sheet
        warn(f"sheet {fleet_sheet!r} looks like a fleet; it is read only without --capacity")
    elif len(fleets) > 1:
        raise InstanceError("several sheets could each be the fleet; keep one, or give --fleet")
    elif fleets:
        with errors_in(name := f"sheet {fleets[0].grid.sheet!r}"):
            fleet = Table(fleets[0], vehicles, options.decimal, scales)
    if of_fleet and fleet is None:
        raise InstanceError(f"--column {min(of_fleet)} is for a fleet, but there is none")
    grids = [grid for grid in grids if not any(grid is each.grid for each in fleets)] or grids
    for grid in (
        g
        for g in others
        if whole_meanings(g.sheet) - {"plural"} == {"depot"}
        and len(grids) + bool(options.sheet) > 1
    ):
        with suppress(InstanceError):
            wanted = Wanted(STOPS, {}, ignored, lacks_places)
            depots = Table(headers_in([grid], wanted)[0], wanted, options.decimal, scales)
            grids = [each for each in grids if each is not grid]
    header = choose_sheet(headers_in(grids, stops))
    offered = header.candidates.keys()
    if not (offered >= {"lat", "pickup_lat"} or offered >= {"x", "pickup_x"}):  # no shipments
        for role in [role for role in offered if role.startswith("pickup_")]:
            header.candidates.setdefault(role.removeprefix("pickup_"), header.candidates.pop(role))
    for heading in ignored:
        if not header.called(heading) and not (fleet and fleet.header.called(heading)):
            warn(f"--ignore-column {heading!r} has no effect: there is no such column")
    return Tables(Table(header, stops, options.decimal, scales), fleet, depots, name)


def _named(options: TableOptions) -> tuple[dict[str, str], dict[str, str]]:
    """Return the headings that the user named for the stops, and for the fleet."""
    roles = [dict.fromkeys(field.role for field in fields) for fields in (STOPS, VEHICLES)]
    named: tuple[dict[str, str], dict[str, str]] = {}, {}
    for role, heading in (options.columns or {}).items():
        if role not in roles[0] and role.removeprefix("fleet.") not in roles[1]:
            listing = [*roles[0], *(f"fleet.{each}" for each in roles[1])]
            raise InstanceError(f"{role!r} is not a column role; use {', '.join(listing)}")
        named[role not in roles[0]][role.removeprefix("fleet.")] = heading
    return named


def _fleet_sheets(grids: Sequence[Grid], wanted: Wanted) -> list[Header]:
    """A sheet of vehicles has rows; and it is named so, or has a capacity and no coordinates."""
    found = []
    for grid in (each for each in grids if each.sheet):
        texts = (text for row in grid.head[:5] for text in row.texts()[:100])
        said = frozenset[str]().union(*map(meanings, texts))
        name_words = whole_meanings(grid.sheet) - {"plural", "opens", "origin"}
        fleet_names = {"vehicle", "driver"}
        is_named = name_words <= fleet_names and meanings(grid.sheet) & fleet_names
        has_fleet_words = said & {"capacity", "limit"} or "vehicle" in meanings(grid.sheet)
        if is_named or (has_fleet_words and not said & {"lat", "x", "demand"}):
            with suppress(InstanceError):
                above_rows = [h for h in headers_in([grid], wanted) if grid.head[-1].line > h.line]
                found += [h for h in above_rows if "capacity" in h.candidates or is_named]
    return found
