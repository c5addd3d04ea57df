"""This module tells the user how a table was read, and keeps its columns for the outputs."""

import json
from typing import Any

import numpy as np

from filo2x.input.tables.address_columns import FLEET_ADDRESSES, STOP_ADDRESSES
from filo2x.input.tables.addresses import corrected_addresses, record_columns
from filo2x.input.tables.fields import STOPS, VEHICLES
from filo2x.input.tables.loads import Loads
from filo2x.input.tables.matching import SHARED_ROLES
from filo2x.input.tables.nodes import Nodes
from filo2x.input.tables.shipments import separate_ends
from filo2x.input.tables.table import Table
from filo2x.input.tables.vehicles import labels
from filo2x.input.tables.vocabulary import meanings
from filo2x.model.data.sheet import Sheet
from filo2x.model.instance import Instance, model_of, sheet_of, stated_of
from filo2x.model.notices import list_briefly, pluralize

_AXES = "x", "y", "lat", "lon"
_FIRST = ("id", "depot", "type", *_AXES, "coordinates", *STOP_ADDRESSES, "demand", "pickup")


def account(instance: Instance, table: Table) -> str:
    """Return one line that says how the stops were read."""
    sheet, ids, has_ids = sheet_of(instance), instance.ids, not isinstance(instance.ids, range)
    depots = [_shown(ids[d]) if has_ids else f"on {table.place(d)}" for d in instance.depots]
    noun = "depots" if len(depots) > 1 else "depot"
    parts = [f"{pluralize(instance.num_customers, 'stop')}, {noun} {list_briefly(depots)}"]
    parts.append(_roles(table, [*_FIRST, *(field.role for field in STOPS)]))
    if instance.matrix is not None:
        unit = f" in {sheet.distance_unit}" if sheet.distance_unit else ""
        source = "the map" if table.context.options.has_map_roads else "the matrix"
        parts.append(f"costs from {'OSRM' if sheet.osrm else source}{unit}")
    else:
        unit = sheet.distance_unit if instance.latlon is None else "metres"
        parts.append(f"straight-line costs in {unit or 'the units of x and y'}")
    parts.append(model_of(instance).describe_travel_times())
    if periods := stated_of(instance).traffic:
        speeds = [f"{period.start}-{period.end} at {period.speed_factor:.0%}" for period in periods]
        parts.append(f"traffic {list_briefly(speeds)} of that")
    for hours in dict.fromkeys(vehicle.drivers_hours for vehicle in model_of(instance).types):
        parts.append(f"drivers' hours: {hours}" if hours else "")
    if unused := table.unused():
        parts.append("not used: " + list_briefly([_shown(table.heading(at)) for at in unused], 20))
    parts += [f"sheet {_shown(table.grid.sheet)}"] if table.grid.sheet else []
    return "; ".join(filter(None, parts + table.remarks))


def fleet_account(instance: Instance, fleet: Table) -> str:
    """Return one line that says how the fleet was read."""
    counts = [vehicle.count for vehicle in instance.vehicles]
    size = "no limit" if None in counts else pluralize(sum(filter(None, counts)), "vehicle")
    parts = [f"fleet: {pluralize(len(fleet), 'row')}, {size}"]
    parts.append(_roles(fleet, [*(f.role for f in reversed(VEHICLES)), *FLEET_ADDRESSES]))
    if modes := {v.name: v.profile.mode for v in instance.vehicles if v.profile and v.profile.mode}:
        travelling = [f"{_shown(name)} as {mode}" for name, mode in modes.items() if mode != "car"]
        parts.append(list_briefly(travelling, 20))
    if emptied := sum(bool(vehicle.unload_depots) for vehicle in model_of(instance).types):
        parts.append(f"{emptied} must unload before the end")
    if opened := sum(vehicle.end is None for vehicle in instance.vehicles):
        parts.append(f"{opened} with no end, and so open routes")
    return "; ".join(filter(None, parts + fleet.remarks))


def sheet_for(nodes: Nodes, fleet: Table | None, loads: Loads) -> Sheet:
    """Return the stops' columns for the outputs, with coordinates and loads as numbers.

    A column that is ignored, or is hidden and has no role, is left out.
    """
    table, context = nodes.table, nodes.table.context
    numbers = {at: table.values[at] for at in table.read_in(*_AXES)}
    numbers |= {at: np.nan_to_num(table.values[at]) for at in table.read_in("demand", "pickup")}
    shown = set(table.unused()) - table.header.ignored - table.grid.hidden_columns
    kept = sorted({*table.roles, *shown})
    columns: list[Any] = [numbers.get(column, table.columns[column]) for column in kept]
    if nodes.sources or table.faults:  # A shipment's pickup shows its order's row.
        rows = list(range(len(table)))
        rows += [r if source is table else -1 for source, _, added in nodes.sources for r in added]
        columns = [
            [cells[r] if r >= 0 and cells[r] == cells[r] else "" for r in rows]
            for cells in (c.tolist() if isinstance(c, np.ndarray) else c for c in columns)
        ]
        separate_ends(table, dict(zip(kept, columns, strict=True)))
    id_column = min(map(kept.index, table.read_in("id")), default=None)
    named = labels(fleet) if fleet else {}
    used = {*table.roles} - {*table.read_in(*SHARED_ROLES)}  # A driver still needs those cells.
    used |= {*record_columns(table), *record_columns(table, "pickup_")}
    unread = {n: column for n, column in enumerate(kept) if column not in used}
    driver_columns = {"name": [n for n, column in unread.items() if column in table.all("id")]}
    for topic in ("address", "phone", "note"):
        driver_columns[topic] = [n for n in unread if topic in meanings(table.heading(kept[n]))]
    driver_columns["address"] += map(kept.index, table.read_in(*STOP_ADDRESSES))
    driver_columns["address"].sort()
    on_a_topic = set().union(*driver_columns.values())
    driver_columns["other"] = [n for n in unread if n not in on_a_topic]
    has_drivers = named.keys() >= {"name", "driver"}
    is_short = [column in numbers or n == id_column for n, column in enumerate(kept)]
    headings = [
        table.headings[at] if is_short[n] else table.heading(at) for n, at in enumerate(kept)
    ]
    if corrected := nodes.values(corrected_addresses, ""):
        driver_columns["corrected"] = [len(columns)]
        headings, columns = [*headings, "Corrected address"], [*columns, corrected]
    return Sheet(
        headings,
        columns,
        id_column,
        loads.units,
        context.distance_unit,
        context.has_clock,
        context.options.osrm or "",
        load_columns=list(map(kept.index, table.read_in("demand", "pickup"))),
        row_numbers=table.lines,
        row_word=table.place(0).split()[0],
        driver_columns=driver_columns,
        drivers=dict(zip(named["name"], named["driver"], strict=True)) if has_drivers else {},
        first_day=context.first_day,
        shows_miles=context.road_unit == "mi",
        priority_question=context.priority_question,
    )


def _roles(table: Table, order: list[str]) -> str:
    """Return a table's used columns, like `id; demand = "Qty" in kg`, with the roles in `order`."""
    text = ""
    roles = [*table.roles.items(), *table.second_roles]
    for column, role in sorted(roles, key=lambda item: order.index(item[1])):
        heading, unit = table.heading(column), table.units.get(column, "")
        text += ", " if role in ("y", "lon") else "; "
        text += role if heading == role else f"{role} = {_shown(heading)}"
        text += "" if unit in ("", "number", "time of day") else f" in {unit}"
    return text[2:]


def _shown(text: object) -> str:
    """Return the start of a user's text in double quotes, with control characters escaped."""
    return json.dumps(str(text)[:60], ensure_ascii=False)
