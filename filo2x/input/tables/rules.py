"""This module reads the stops' columns that state rules, as keywords for `Instance`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from filo2x.input.tables import times
from filo2x.input.tables.fields import STOPS, TIME_ROLES
from filo2x.input.tables.loads import Loads
from filo2x.input.tables.nodes import Nodes
from filo2x.input.tables.places import read_places
from filo2x.input.tables.selection import dated_cells
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import meanings
from filo2x.input.tables.windows import days_of, on_their_dates
from filo2x.model.constraints.shipments import Shipment
from filo2x.model.parsing import clock
from filo2x.model.parsing.clock import DAY
from filo2x.model.parsing.timeline import Timeline
from filo2x.model.problem.compiling import STOP_FIELDS


def read_rules(nodes: Nodes, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keyword of each field that has one and a column, with a value for each node.

    Skills are read only if `arguments` have a fleet, and priorities only if stops may be left out.
    """
    skipped = set() if arguments.get("allow_unserved") else {"priority", "rank"}
    skipped |= set() if "vehicles" in arguments else {"skills"}
    nodes.table.settled.update(nodes.table.all(*skipped))
    rules: dict[str, Any] = {}
    for field in (field for field in STOPS if field.fills and field.role not in skipped):
        argument = next(row.argument for row in STOP_FIELDS if row.name == field.fills)
        values = nodes.values(lambda table, prefix: table.read(prefix + field.role), None)  # noqa: B023
        if values is not None and argument in ("service_time", "setup_time"):
            rules[argument] = np.nan_to_num(np.array(values, dtype=np.float64))
        elif values is not None:
            rules[argument] = [value if value == value else None for value in values]
    return rules


def read_shipments(nodes: Nodes, loads: Loads) -> list[Shipment]:
    """Add a node for each row's pickup, and move the row's load from `loads` into a shipment.

    A load that is picked up at a depot, at any time, stays an ordinary delivery.
    """
    table = nodes.table
    origins = read_places(table, "pickup_", may_be_blank=True)[0]
    if origins is None or nodes.places is None:
        return []
    is_plain = (origins[:, None] == nodes.places[sorted(nodes.depots)]).all(axis=2).any(axis=1)
    for column in table.all(*(f"pickup_{role}" for role in TIME_ROLES)):
        is_plain &= [not text for text in table.texts(column)]
    is_shipment = ~is_plain & ~np.isnan(origins).any(axis=1)
    rows = [row for row in np.flatnonzero(is_shipment).tolist() if row not in nodes.depots]
    names = [f"{nodes.ids[row] if nodes.ids else row} (pickup)" for row in rows]
    pickups = nodes.add(names, origins[rows], (table, "pickup_", rows))
    for at in table.all("opens") if rows and not table.is_named("opens") else ():
        if "delivery" not in meanings(table.heading(at)) and not table.all("pickup_opens"):
            answers = (table.use_as(role, at) for role in ("pickup_opens", "opens"))
            table.ask(at, "may be for the pickup or the delivery", *answers)
    pairs = zip(pickups, rows, loads.delivered[rows].tolist(), strict=True)
    loads.delivered[rows] = 0
    return [Shipment(pickup=node, delivery=row, load=load) for node, row, load in pairs]


def read_time_windows(
    nodes: Nodes, fleet: Table | None, stated: list[Any] | None, arguments: Mapping[str, Any]
) -> Any:
    """Return `time_windows`, from the windows that the nodes state, with None for a node with none.

    Beside dated shifts, an undated window holds on each of their days. On a night shift, the small
    hours are those of the next day.
    """
    context = nodes.table.context
    windows = [node or times.ALWAYS for node in stated or [None] * nodes.count]
    with_shift = [v for v in arguments.get("vehicles", ()) if getattr(v, "shift", None)]
    shifts = [clock.window("shift", vehicle.shift) for vehicle in with_shift]
    is_dated = fleet and (context.spans_days or dated_cells(fleet, hours_only=True)[1])
    days = sorted({day for shift in shifts for day in days_of(*shift)}) if is_dated else []
    if any(days):
        start, daily = 0, windows[:]
        for table, prefix, rows in [(nodes.table, "", range(len(nodes.table))), *nodes.sources]:
            if table is not None:
                by_row = [times.ALWAYS] * len(table)
                for node, row in enumerate(rows, start):
                    by_row[row] = windows[node]
                by_row = on_their_dates(table, by_row, days, prefix)
                windows[start : start + len(rows)] = [by_row[row] for row in rows]
            start += len(rows)
        for depot in nodes.depots:  # A depot has one window, so the shifts must keep to its hours.
            hours, windows[depot] = windows[depot], ((windows[depot][0][0], windows[depot][-1][1]),)
            is_kept = all(any(a <= s and e <= b for a, b in hours) for s, e in shifts)
            if len(hours) > len(daily[depot]) and not is_kept:
                context.ask(f"a shift is outside the hours of depot {nodes.all_ids()[depot]!r}")
    elif context.has_clock:
        opens, closes = zip(*shifts or [windows[depot][0] for depot in nodes.depots], strict=True)
        if DAY < max(closes) < math.inf:
            horizon = min(opens), max(closes)
            windows = [
                clock.roll_overnight(stop, horizon, Timeline(None, None)) for stop in windows
            ]
    return windows if max(map(len, windows)) > 1 else np.array([stop[0] for stop in windows])
