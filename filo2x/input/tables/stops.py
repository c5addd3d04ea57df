"""This module turns a table of stops, with its fleet and its matrices, into an `Instance`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from filo2x.input.tables import depots, review, tips, unused, vehicles
from filo2x.input.tables.account import account, fleet_account, sheet_for
from filo2x.input.tables.addresses import report_corrections
from filo2x.input.tables.context import ReadContext, TableOptions, option
from filo2x.input.tables.fields import TIME_ROLES
from filo2x.input.tables.loads import Loads, capacities, read_loads
from filo2x.input.tables.nodes import Nodes, read_nodes
from filo2x.input.tables.places import join_places
from filo2x.input.tables.roads import fetch_roads, read_roads
from filo2x.input.tables.rules import read_assignments, read_rules
from filo2x.input.tables.selection import select_rows
from filo2x.input.tables.shipments import read_shipments
from filo2x.input.tables.sources import Tables, open_tables
from filo2x.input.tables.times import ALWAYS
from filo2x.input.tables.windows import read_time_windows, read_windows
from filo2x.input.vrplib.terms import Overrides
from filo2x.model.data.sheet import RoadSource
from filo2x.model.data.vehicle import Vehicle
from filo2x.model.errors import InstanceError, NodeError, OpenQuestionsError
from filo2x.model.instance import Instance, assemble
from filo2x.model.notices import notify
from filo2x.model.parsing.frames import Frame


def read_table(
    source: bytes | Frame,
    name: str,
    encoding: str | None,
    options: TableOptions,
    overrides: Overrides,
    durations: Path | Frame | None,
    road_map: RoadSource | None,
) -> Instance:
    """Return the instance in a table, or raise one error that lists all that is unclear or wrong.

    `name` is the instance's name, and `overrides` are the user's keywords for `Instance`.
    """
    if options.fleet is not None and "vehicles" in overrides:
        raise InstanceError("give fleet or vehicles, not both")
    context, arguments = ReadContext(options, encoding, overrides.get("speed")), dict(overrides)
    context.distance_unit = str(arguments.get("distance_unit", ""))
    needs_places = options.matrix is None and durations is None
    try:
        tables = open_tables(source, context, needs_places, "vehicles" in arguments)
        table, fleet = tables.stops, tables.fleet
        select_rows([table, fleet] if fleet else [table])
        nodes, loads = _read_arguments(tables, arguments, needs_places, durations)
    except InstanceError as error:
        if not context.questions or isinstance(error, OpenQuestionsError):
            raise
        context.ask(error.args[0])
    context.raise_questions()
    if options.osrm is not None:
        arguments = fetch_roads(nodes, options.osrm) | arguments
    if road_map is not None and options.has_map_roads:
        names = nodes.ids or list(map(table.place, range(len(table))))
        arguments = road_map.with_roads(arguments, names, nodes.depots)
    sheet = replace(sheet_for(nodes, fleet, loads), map=road_map)
    try:
        instance = assemble(sheet=sheet, name=name, **arguments)
    except NodeError as error:
        place = f"{table.place(error.node)}: " if error.node < len(table) else ""
        is_loaded_depot = error.node in nodes.depots and error.field == "demands"
        hint = "; if another row is the depot, name it with `depot`" if is_loaded_depot else ""
        raise error.reworded(f"{place}{error.args[0]}{hint}") from None
    if fleet is not None:
        notify(fleet_account(instance, fleet))
    notify(account(instance, table))
    report_corrections(context)
    return instance


def _read_arguments(
    tables: Tables, arguments: dict[str, Any], needs_places: bool, durations: Path | Frame | None
) -> tuple[Nodes, Loads]:
    """Read the tables into `arguments`, the keywords for `Instance`, which hold the user's already.

    What is unclear goes to the context's questions. Without `needs_places`, the stops may lack
    coordinates. `durations` is the user's matrix of travel times.
    """
    table, fleet, context = tables.stops, tables.fleet, tables.stops.context
    if fleet and context.speed is None:
        context.speed = next(filter(None, vehicles.read_speeds(fleet)), None)
    if tables.places:
        join_places(table, tables.places)
    nodes = read_nodes(table, needs_places)
    nodes.depots.update(tip_rows := tips.tip_rows(table))
    ends = _read_depots(nodes, tables, arguments)
    loads = read_loads(table, capacities(table, fleet, arguments))
    arguments["shipments"] = read_shipments(nodes, loads)
    review.review_places(nodes)
    time_rules = arguments.keys() & {"max_route_duration", "traffic", "drivers_hours"}
    has_duration_rule = time_rules or arguments.get("minimize") == "duration"
    wants_times = bool(fleet or table.all(*TIME_ROLES) or has_duration_rule)
    arguments |= read_roads(nodes, fleet, durations, wants_times)
    windows = nodes.values(read_windows, ALWAYS)  # Their time zone is read first, and so is shown.
    _add_vehicles(arguments, tables, ends, loads, bool(tip_rows))
    if tip_rows:
        arguments["vehicles"] = tips.with_tips(nodes, arguments["vehicles"], tip_rows)
    all_tips = {*tip_rows}.union(*ends.get("unload", ())).difference(*ends.get("reload", ()))
    tips.review_tips(nodes, arguments.get("vehicles", ()), all_tips, loads)
    labels = list(vehicles.labels(fleet).values()) if fleet else []
    rules = read_rules(nodes, arguments)
    rules |= read_assignments(nodes, arguments.get("vehicles", ()), labels)
    if windows is not None or context.spans_days:
        rules["time_windows"] = read_time_windows(nodes, fleet, windows, arguments)
    review.review_times(nodes, fleet, arguments, rules)
    for reviewed in filter(None, (table, fleet)):
        unused.review_columns(reviewed, nodes, bool(loads.capacities))
    for source in {source for source, _, _ in nodes.sources if source and source is not table}:
        source.report_faults()
    _set_bad_rows_aside(nodes, rules, arguments)
    arguments |= rules | arguments | {"ids": nodes.ids, "demands": nodes.padded(loads.delivered)}
    arguments["pickups"] = nodes.padded(loads.collected) if loads.collected.any() else None
    return nodes, loads


def _read_depots(nodes: Nodes, tables: Tables, arguments: dict[str, Any]) -> vehicles.Ends:
    """Find the depots, and put them in `arguments`. Return the fleet's `vehicles.read_ends`.

    The depots are those that the user or the tables state, or else the vehicles' starts, or else a
    row that seems to be one. Starts that are no rows may be drivers' homes, so they count only if
    there is no other depot.
    """
    table, (ids, places) = nodes.table, depots.split_option(nodes.table)
    found, sheet = [], tables.depots
    if tables.places and not sheet:  # The depots may be among the places.
        sheet = tables.places
        outside = [id_ for id_ in ids if not depots.has_id(table, id_)]
        rows = depots.stated_rows(sheet, outside) if outside or not (ids or places) else []
        named, is_sure = depots.named_rows(sheet)
        sheet.keep(rows or (named if is_sure and not (ids or places) else []))
        ids = [id_ for id_ in ids if id_ not in outside]
    found += depots.stated_rows(table, ids) + depots.add_places(nodes, places)
    found += depots.add_table(nodes, sheet) if sheet and not places else []
    nodes.depots.update(found)
    ends = vehicles.read_ends(tables.fleet, nodes) if tables.fleet else {}
    if not found:
        starts = ends.get("start") or [vehicle.start for vehicle in arguments.get("vehicles", ())]
        known = nodes.ids or []
        starts = [known.index(s) if s in known else s for s in dict.fromkeys(starts)]
        found = [start for start in starts if isinstance(start, int)]
        if found and min(found) >= len(table):
            named, is_sure = depots.named_rows(table)
            reloads = [n for role in ("reload", "unload") for row in ends[role] for n in row]
            found = named if is_sure else (reloads if None not in starts else []) or found
    arguments["depot"] = found or depots.unmarked_depots(nodes)
    nodes.depots.update(arguments["depot"])
    return ends


def _add_vehicles(
    arguments: dict[str, Any], tables: Tables, ends: vehicles.Ends, loads: Loads, has_tips: bool
) -> None:
    """Set `vehicles` or `capacity` in `arguments`, with capacities in the units of the loads.

    `ends` are the fleet's `vehicles.read_ends`. `has_tips` says that a capacity is not enough.
    """
    table, fleet, is_given = tables.stops, tables.fleet, arguments.pop("capacity", None) is not None
    sizes = [measure.scaled(measure.size) for measure in loads.capacities] if is_given else [1]
    capacity = sizes[0] if len(sizes) == 1 else sizes
    if fleet is not None:
        stated = [] if is_given else vehicles.read_capacities(fleet, loads.capacities)
        ends["capacity"] = stated or [capacity] * len(fleet)
        has_service = bool(table.all("service") or arguments.get("service_time"))
        arguments["vehicles"] = vehicles.read_vehicles(fleet, ends, has_service)
    elif "vehicles" not in arguments and table.all("from_depot") and len(arguments["depot"]) > 1:
        arguments["vehicles"] = [Vehicle(capacity=capacity, start=n) for n in arguments["depot"]]
    elif "vehicles" not in arguments and has_tips:
        arguments["vehicles"] = [Vehicle(capacity=capacity)]
    else:
        arguments["capacity"] = capacity if is_given or "vehicles" not in arguments else None
        return
    if (fixed_cost := arguments.pop("vehicle_cost", None)) is not None:
        arguments["vehicles"] = [replace(v, fixed_cost=fixed_cost) for v in arguments["vehicles"]]


def _set_bad_rows_aside(nodes: Nodes, rules: dict[str, Any], arguments: Mapping[str, Any]) -> None:
    """Report the stops' unreadable rows, or with `allow_unserved` give them a status in `rules`.

    The status is the row's fault. Such a row that has no place is put at a depot.
    """
    table = nodes.table
    if not nodes.depots.isdisjoint(table.faults):
        table.report_faults()
    elif not arguments.get("allow_unserved"):
        table.report_faults(f"; {option(allow_unserved=True)} plans the rest")
    elif table.faults:
        statuses = rules.get("status") or [""] * nodes.count
        rules["status"] = [table.faults.get(node, status) for node, status in enumerate(statuses)]
        if nodes.places is not None:
            nodes.places[np.isnan(nodes.places).any(axis=1)] = nodes.places[min(nodes.depots)]
