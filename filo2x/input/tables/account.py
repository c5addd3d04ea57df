"""What is told and kept of how a table was read."""

import json
from typing import Any

import numpy as np

from filo2x.input.tables.fields import STOPS, VEHICLES
from filo2x.input.tables.loads import Loads
from filo2x.input.tables.nodes import Nodes
from filo2x.input.tables.shipment_ends import separate_ends
from filo2x.input.tables.sources import TableOptions
from filo2x.input.tables.table import Table
from filo2x.input.tables.vehicles import labels
from filo2x.input.tables.vocabulary import meanings
from filo2x.model.data.sheet import Sheet
from filo2x.model.instance import Instance, model_of, sheet_of
from filo2x.model.notices import list_briefly, pluralize

_FIRST = "id", "depot", "type", "x", "y", "lat", "lon", "coordinates", "demand", "pickup"


def account(instance: Instance, table: Table, remark: str) -> str:
    sheet, grid = sheet_of(instance), table.grid
    has_ids = not isinstance(instance.ids, range)
    depots = [
        _shown(instance.ids[d]) if has_ids else f"on {table.place(d)}" for d in instance.depots
    ]
    noun = "depots" if len(depots) > 1 else "depot"
    parts = [f"{pluralize(instance.num_customers, 'stop')}, {noun} {list_briefly(depots)}"]
    parts.append(_roles(table, [*_FIRST, *(field.role for field in STOPS)]))
    if instance.matrix is not None:
        unit = f" in {sheet.distance_unit}" * bool(sheet.distance_unit)
        parts.append(f"costs from {'OSRM' if sheet.osrm else 'the matrix'}{unit}")
    else:
        plane_unit = sheet.distance_unit or "the units of x and y"
        unit = plane_unit if instance.latlon is None else "metres"
        parts.append(f"straight-line costs in {unit}")
    parts.append(model_of(instance).describe_travel_times())
    if unused := table.unused():
        parts.append("not used: " + list_briefly([_shown(table.heading(at)) for at in unused], 20))
    parts += [f"sheet {_shown(grid.sheet)}"] if grid.sheet else []
    parts += [f"read as {grid.code_page} (see --encoding)"] if grid.code_page else []
    return "; ".join(filter(None, [*parts, remark]))


def fleet_account(instance: Instance, fleet: Table, remark: str) -> str:
    counts = [vehicle.count for vehicle in instance.vehicles]
    size = "no limit" if None in counts else pluralize(sum(filter(None, counts)), "vehicle")
    parts = [f"fleet: {pluralize(len(fleet), 'row')}, {size}"]
    parts.append(_roles(fleet, [field.role for field in reversed(VEHICLES)]))
    if opened := sum(vehicle.end is None for vehicle in instance.vehicles):
        parts.append(f"{opened} with no end, and so open routes")
    parts += [f"read as {fleet.grid.code_page}"] if fleet.grid.code_page else []
    return "; ".join(filter(None, [*parts, remark]))


def sheet_for(
    nodes: Nodes, fleet: Table | None, loads: Loads, options: TableOptions, speed: object
) -> Sheet:
    """Keep the table's columns for the route sheets, with those that are numbers in that form."""
    table, scales = nodes.table, nodes.table.scales
    axis_roles = "x", "y", "lat", "lon"
    axes = {at: table.values[at] for at, role in table.roles.items() if role in axis_roles}
    numbers = axes | {at: np.nan_to_num(own) for at, own in loads.columns.items()}
    ignored = {at for name in options.ignore_columns or () for at in table.header.called(name)}
    kept = sorted({*table.roles, *(set(table.unused()) - ignored)})
    columns: list[Any] = [numbers.get(at, table.columns[at]) for at in kept]
    if nodes.sources or table.faults:  # a shipment's pickup shows its order's row
        rows = list(range(len(table)))
        rows += [r if source is table else -1 for source, _, added in nodes.sources for r in added]
        columns = [
            [own[r] if r >= 0 and own[r] == own[r] else "" for r in rows]
            for own in (list(c.tolist() if isinstance(c, np.ndarray) else c) for c in columns)
        ]
        separate_ends(table, dict(zip(kept, columns, strict=True)))
    id_column = next((n for n, at in enumerate(kept) if table.roles.get(at) == "id"), None)
    named = labels(fleet) if fleet else {}
    is_mph = isinstance(speed, str) and ("mph" in speed or "mi/" in speed)
    in_miles = is_mph or (fleet and "mi" in fleet.units.values())
    unread = {n: at for n, at in enumerate(kept) if at not in table.roles}
    driver_columns = {"name": [n for n, at in unread.items() if at in table.all("id")]}
    for topic in ("address", "phone", "note"):
        driver_columns[topic] = [n for n in unread if topic in meanings(table.heading(kept[n]))]
    has_drivers = named.keys() >= {"name", "driver"}
    return Sheet(
        [
            table.headings[at] if at in numbers or n == id_column else table.heading(at)
            for n, at in enumerate(kept)
        ],
        columns,
        id_column,
        loads.units,
        scales.distance,
        scales.has_clock,
        options.osrm or "",
        row_numbers=table.lines,
        row_word=table.place(0).split()[0],
        driver_columns=driver_columns,
        drivers=dict(zip(named["name"], named["driver"], strict=True)) if has_drivers else {},
        first_day=scales.first_day,
        shows_miles=bool(in_miles),
    )


def _roles(table: Table, order: list[str]) -> str:
    text = ""
    for column, role in sorted(table.roles.items(), key=lambda each: order.index(each[1])):
        heading, unit = table.heading(column), table.units.get(column, "")
        text += ", " if role in ("y", "lon") else "; "
        text += role if heading == role else f"{role} = {_shown(heading)}"
        text += f" in {unit}" * (unit not in ("", "number", "time of day"))
    return text[2:]


def _shown(text: object) -> str:
    return json.dumps(str(text)[:60], ensure_ascii=False)
