"""Instances from a table of stops."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from filo2x.input.tables import carrying, doubts, identity, selection, sites, times, vehicles
from filo2x.input.tables.account import account, fleet_account, sheet_for
from filo2x.input.tables.assignments import read_assignments
from filo2x.input.tables.fields import STOPS, TIME_ROLES
from filo2x.input.tables.nodes import Nodes, overnight, read_windows
from filo2x.input.tables.roads import read_roads
from filo2x.input.tables.sources import TableOptions, open_tables
from filo2x.input.tables.table import Table
from filo2x.input.vrplib.terms import Overrides
from filo2x.model.errors import InstanceError, NodeError
from filo2x.model.instance import Instance, assemble
from filo2x.model.notices import notify, warn
from filo2x.model.parsing import clock
from filo2x.model.parsing.frames import Frame


def read_table(
    source: bytes | Frame,
    name: str,
    encoding: str | None,
    options: TableOptions,
    overrides: Overrides,
    durations: Path | Frame | None,
) -> Instance:
    arguments, needs_places = dict(overrides), options.matrix is None and durations is None
    if options.fleet is not None and "vehicles" in arguments:
        raise InstanceError("give fleet or vehicles, not both")
    has_sizes = "capacity" in arguments or "vehicles" in arguments
    tables = open_tables(source, encoding, options, needs_places, has_sizes)
    table, fleet = tables.stops, tables.fleet
    places = [each for each in options.depot or () if sites.is_place(table, each)]
    wanted = [each for each in options.depot or () if each not in places]
    totals = [selection.drop_total(each) if each else "" for each in (table, fleet)]
    if options.where:
        selection.keep_where(table, options.where, sites.staying_rows(table, wanted, places))
    all_tables = [table, fleet] if fleet else [table]
    selection.keep_day(all_tables, options.date, lambda: sites.staying_rows(table, wanted, places))
    nodes = sites.read_nodes(table, needs_places, arguments.get("speed"))
    depots = [
        *identity.stated_depots(table, wanted),
        *sites.add_depots(nodes, tables.depots, places),
    ]
    nodes.depots, ends = set(depots), {}
    if fleet is not None:
        with tables.in_fleet():
            ends = vehicles.read_ends(fleet, nodes)
    depots = depots or sites.start_depots(nodes, ends, arguments)
    depots = depots or [identity.guessed_depot(table, nodes.ids)]
    nodes.depots.update(depots, (n for own in ends.values() for n in own if isinstance(n, int)))
    measures = carrying.capacities(tables, arguments)
    loads = carrying.loads_of(nodes, measures)
    shipments = sites.add_shipments(nodes, loads)
    sites.place_bad_rows(nodes)
    has_duration_rule = "max_route_duration" in arguments or arguments.get("minimize") == "duration"
    wants_times = bool(fleet or table.header.candidates.keys() & TIME_ROLES or has_duration_rule)
    arguments |= read_roads(
        nodes, encoding, options, durations, arguments.get("speed"), wants_times
    )
    if nodes.is_globe and not {"speed", "durations", "matrix"} & arguments.keys():
        _set_times_aside(table)
    carrying.add_vehicles(arguments, tables, ends, measures, loads, depots)
    labels = list(vehicles.labels(fleet).values()) if fleet else []
    rules = _rules(nodes, arguments)
    rules |= read_assignments(nodes, arguments.get("vehicles", ()), labels, options.pins or {})
    if not arguments.get("allow_unserved"):
        can_plan_rest = nodes.depots.isdisjoint(table.faults)
        table.raise_faults("; `allow_unserved` plans the rest" if can_plan_rest else "")
    if faults := table.faults:
        sites.place_bad_rows(nodes)
        statuses = rules.get("status") or [""] * nodes.count
        rules["status"] = [faults.get(node, own) for node, own in enumerate(statuses)]
    try:
        instance = assemble(
            sheet=sheet_for(nodes, fleet, loads, options, arguments.get("speed")),
            demands=nodes.padded(loads.delivered),
            pickups=nodes.padded(loads.collected) if loads.collected.any() else None,
            shipments=shipments,
            depot=depots,
            ids=nodes.ids,
            name=name,
            **rules | arguments,
        )
    except NodeError as error:
        place = f"{table.place(error.node)}: " if error.node < len(table) else ""
        is_loaded_depot = error.node in depots and error.field == "demands"
        hint = "; if another row is the depot, name it with --depot" if is_loaded_depot else ""
        raise InstanceError(f"{place}{error}{hint}") from None
    if fleet is not None:
        notify(fleet_account(instance, fleet, totals[1]))
    notify(account(instance, table, totals[0]))
    is_only_file = options.matrix is None and options.fleet is None
    doubts.warn_of_all(instance, table, fleet, encoding if is_only_file else None)
    return instance


def _set_times_aside(table: Table) -> None:
    """With no travel times, the table is solved without the times that the user did not name."""
    roles = [role for role in table.header.candidates if role.removeprefix("pickup_") in TIME_ROLES]
    if roles := [role for role in roles if not table.is_named(role)]:
        warn("the table's times are not kept: they need --speed 40km/h, --durations or --osrm")
    for role in roles:
        del table.header.candidates[role]


def _rules(nodes: Nodes, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Skills need a fleet. Priorities matter only where stops may be left out."""
    idle = {"skills": "vehicles" not in arguments, "priority": not arguments.get("allow_unserved")}
    rules: dict[str, Any] = {}
    for field in (each for each in STOPS if each.argument and not idle.get(each.role)):
        values = nodes.values(lambda table, prefix: table.read(prefix + field.role), None)  # noqa: B023
        if values is not None:
            is_time = field.parse is times.durations
            rules[field.argument] = (
                np.nan_to_num(np.array(values, dtype=np.float64)) if is_time else values
            )
    if (windows := nodes.values(read_windows, times.ALWAYS)) is not None:
        with_shift = [v for v in arguments.get("vehicles", ()) if getattr(v, "shift", None)]
        shifts = [clock.window("shift", vehicle.shift) for vehicle in with_shift]
        opens, closes = zip(*shifts or [windows[depot][0] for depot in nodes.depots], strict=True)
        latest = max(closes) if nodes.table.scales.has_clock else math.inf
        rules["time_windows"] = overnight(windows, min(opens), latest)
    return rules
