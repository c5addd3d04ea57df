"""Instances from a table of stops."""

import json
import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from filo2x.formats.tables import doubts
from filo2x.formats.tables.grid import text_of
from filo2x.formats.tables.header import PAIR, Wanted, find_header
from filo2x.formats.tables.identity import find_depot, naming_columns, read_ids
from filo2x.formats.tables.matrix import read_matrix
from filo2x.formats.tables.numerals import is_number
from filo2x.formats.tables.opening import open_grids
from filo2x.formats.tables.places import read_places
from filo2x.formats.tables.roles import PLAIN_RANKS
from filo2x.formats.tables.table import Table
from filo2x.formats.tables.vocabulary import unit_of, whole_meanings
from filo2x.model.errors import InstanceError, NoCapacityError, NodeError
from filo2x.model.frames import Frame
from filo2x.model.instance import Instance, assemble, sheet_of
from filo2x.model.notices import counted, tell, warn
from filo2x.model.sheet import Sheet
from filo2x.model.values import Floats
from filo2x.model.vrplib_terms import Overrides

_BLANK = {"": math.nan, "-": math.nan}


@dataclass(frozen=True)
class TableOptions:
    columns: Mapping[str, str] | None = None
    depot: str | int | None = None
    matrix: Path | Frame | None = None
    sheet: str | None = None
    decimal: str | None = None
    ignore_columns: Collection[str] | None = None


def read_table(
    source: bytes | Frame,
    name: str,
    encoding: str | None,
    options: TableOptions,
    overrides: Overrides,
) -> Instance:
    wanted = Wanted(options.columns or {}, options.ignore_columns or (), options.matrix is None)
    table = Table(find_header(open_grids(source, encoding, options.sheet), wanted), options.decimal)
    if (
        options.decimal is not None
        and not table.grid.delimiter
        and not any(isinstance(cell, str) and cell for cell in table.columns[table.roles["demand"]])
        and options.matrix is None
    ):
        warn("--decimal has no effect on cells that are stored as numbers")
    if encoding is not None and not table.grid.delimiter and options.matrix is None:
        warn("--encoding has no effect, as the table is not a text file")
    remarks = []
    if _ends_with_totals(table):
        remarks.append(f"{table.place(-1)} is a total")
        table.drop_last()
    coords, latlon = _places(table, are_needed=options.matrix is None)
    demands = table.numbers(table.roles["demand"], _BLANK)
    ids = read_ids(table, latlon if coords is None else coords)
    depot = find_depot(table, ids, options.depot, demands)
    demands[depot] = np.nan_to_num(demands[depot])
    if (blank := np.isnan(demands)).any():
        raise table.error(int(blank.argmax()), table.roles["demand"], "is empty")
    if "capacity" not in overrides:
        raise NoCapacityError("a table does not say what a vehicle carries; give --capacity")
    matrix, unit = None, ""
    if options.matrix is not None:
        names = [*([ids] if ids else []), *map(table.texts, naming_columns(table))]
        may_count = ids is None or table.header.rank("id") >= PLAIN_RANKS
        matrix, unit = read_matrix(
            options.matrix, encoding, options.decimal, len(table), names, may_count
        )
    load_unit = unit_of(table.heading(table.roles["demand"]))
    headings = [table.heading(at) for at in range(len(table.columns))]
    kept = sorted({*table.roles.values(), *doubts.unused_columns(table)})
    columns = list(table.columns)
    for at, numbers in _numeric_columns(table, demands, coords, latlon).items():
        columns[at] = numbers  # type: ignore[call-overload]
    sheet = Sheet(
        [table.headings[at] if at in table.roles.values() else headings[at] for at in kept],
        [columns[at] for at in kept],
        kept.index(table.roles["id"]) if ids else None,
        load_unit,
        unit,
    )
    try:
        instance = assemble(
            sheet=sheet,
            coords=coords,
            latlon=latlon,
            matrix=matrix,
            demands=demands,
            depot=depot,
            ids=ids,
            name=name,
            **overrides,
        )
    except NodeError as error:
        is_depot_demand = error.node == depot and error.field == "demands"
        hint = "; if another row is the depot, name it with --depot" * is_depot_demand
        raise InstanceError(f"{table.place(error.node)}: {error}{hint}") from None
    tell("; ".join([*_account(instance, table), *remarks]))
    doubts.warn_of_rules(table, depot)
    doubts.warn_of_cells(table)
    doubts.warn_of_far_stops(instance, table)
    return instance


def _places(table: Table, are_needed: bool) -> tuple[Floats | None, Floats | None]:
    """Beside a matrix, columns that only might be coordinates need not be."""
    roles = [role for role in ("x", "y", "lat", "lon", PAIR) if role in table.roles]
    if are_needed or not roles or table.header.rank(*roles) < PLAIN_RANKS:
        return read_places(table)
    with suppress(InstanceError):
        coords, latlon = read_places(table)
        if latlon is None or (abs(latlon) <= (90, 360)).all():
            return coords, latlon
    for role in roles:
        del table.roles[role]
    return None, None


def _numeric_columns(
    table: Table, demands: Floats, coords: Floats | None, latlon: Floats | None
) -> dict[int, Floats]:
    columns = {table.roles["demand"]: demands}
    for roles, places in ((("x", "y"), coords), (("lat", "lon"), latlon)):
        if places is not None and roles[0] in table.roles:
            columns |= {table.roles[role]: places[:, at] for at, role in enumerate(roles)}
    return columns


def _ends_with_totals(table: Table) -> bool:
    """A customer may be called Total, so the demand must add up, and it must have no own place."""
    last = [text_of(column[-1]) for column in table.columns]
    if len(table) < 3 or not any("total" in whole_meanings(text) for text in last):
        return False
    try:
        if not _sums_up(table, table.roles["demand"]):
            return False
        places = [table.roles[r] for r in ("x", "y", "lat", "lon", PAIR) if r in table.roles]
        filled = [at for at in places if any(map(str.isdigit, last[at]))]
        return all(is_number(last[at]) and _sums_up(table, at, or_averages=True) for at in filled)
    except InstanceError:  # reported later, with its place
        return False


def _sums_up(table: Table, column: int, or_averages: bool = False) -> bool:
    numbers = np.nan_to_num(table.numbers(column, _BLANK))
    totals = [numbers[:-1].sum(), *([numbers[:-1].mean()] if or_averages else [])]
    return any(math.isclose(total, numbers[-1], rel_tol=1e-6) for total in totals)


def _account(instance: Instance, table: Table) -> list[str]:
    """How the table was read."""

    def shown(text: object) -> str:
        return json.dumps(str(text)[:60], ensure_ascii=False)

    def role(name: str) -> str:
        heading = table.headings[table.roles[name]]
        return name if heading == name else f"{name} = {shown(heading)}"

    roles, sheet, grid = table.roles, sheet_of(instance), table.grid
    depot = (
        shown(instance.ids[instance.depot])
        if "id" in roles
        else f"on {table.place(instance.depot)}"
    )
    parts = [f"{counted(instance.num_customers, 'stop')}, depot {depot}"]
    parts += [role(name) for name in ("id", "depot") if name in roles]
    if places := [role(name) for name in ("x", "y", "lat", "lon", PAIR) if name in roles]:
        parts.append(", ".join(places))
    parts.append(role("demand") + f" in {sheet.load_unit}" * bool(sheet.load_unit))
    if instance.matrix is not None:
        parts.append(
            "costs from the matrix" + f" in {sheet.distance_unit}" * bool(sheet.distance_unit)
        )
    else:
        is_plane = instance.latlon is None
        parts.append(f"straight-line costs in {'the units of x and y' if is_plane else 'metres'}")
    if unused := doubts.unused_columns(table):
        parts.append("not used: " + ", ".join(shown(table.heading(at)) for at in unused))
    parts += [f"sheet {shown(grid.sheet)}"] if grid.sheet else []
    parts += [f"read as {grid.code_page} (see --encoding)"] if grid.code_page else []
    return parts
