"""This module reviews the places and the times of a problem, once its tables are read."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from filo2x.input.tables import times
from filo2x.input.tables.context import option
from filo2x.input.tables.fields import TIME_ROLES
from filo2x.input.tables.nodes import Nodes
from filo2x.input.tables.places import may_be_degrees
from filo2x.input.tables.table import Table
from filo2x.model.data.traffic import checked_periods
from filo2x.model.notices import list_briefly, warn
from filo2x.model.parsing.units import size_of

_TIME_LIMITS = "max_duration", "max_driving", "break_duration", "overtime_after"
_FAR = 20  # A stop is far if it is this many times as far from the middle as most stops are.


def review_places(nodes: Nodes) -> None:
    """Refuse a far place that is 0,0, or fits if swapped or with another sign. Warn of others.

    On a plane only the warning applies, unless the coordinates look like degrees.
    """
    table, places = nodes.table, nodes.places
    if places is None or not len(known := np.flatnonzero(np.add(*abs(places).T) > 0)):
        return
    are_degrees = nodes.is_globe or may_be_degrees(table, places[: len(table)])
    known = known[:: 1 + len(known) // 5000]
    middle = np.median(places[known], axis=0)

    def distances(points: Any) -> Any:
        """Return each point's distance from the middle: in km on the globe, else in its unit."""
        first, second = (points - middle).T
        if nodes.is_globe:  # A degree is 111 km, and the longitudes wrap around.
            first, second = 111 * first, 111 * (second - 360 * np.rint(second / 360))
            second *= np.cos(np.radians(middle[0]))
        return np.sqrt(first**2 + second**2)

    away = np.nan_to_num(distances(places))
    usual = np.quantile(away[known], 0.75 if len(known) > 4 else 0.5, method="lower")
    limit = max(_FAR * usual, 100 if nodes.is_globe else 1 if are_degrees else 0)
    is_zero = ~np.logical_or(*places.T) & (away > 1000) & nodes.is_globe
    far = np.flatnonzero(is_zero | ((away > limit) & (limit > 0) & (len(places) > 2)))
    names = []
    for node in far.tolist():
        first, second = places[node]
        slips = np.array([(second, first), (-first, second), (first, -second), (-first, -second)])
        meant = next(iter(slips[distances(slips) <= limit].tolist()), None)
        name = repr(nodes.ids[node] if nodes.ids else node)
        problem = f"{name} is at {first:g},{second:g}, far from the other stops"
        problem += f"; {meant[0]:g},{meant[1]:g} is among them" if meant else ""
        if not are_degrees or not (meant or first == second == 0):
            names.append(f"{name} ({table.place(node)})" if node < len(table) else name)
        elif node < len(table):
            table.faults.setdefault(node, f"{table.place(node)}: {problem}")
            places[node] = np.nan
        elif not (meant and table.context.options.depot and node in nodes.depots):
            table.context.ask(problem)
        elif table.all("x") and meant == [second, first]:  # Both X,Y and LAT,LON are natural.
            places[node] = meant
        else:
            table.context.ask(problem, option(depot=f"{meant[0]:.10g},{meant[1]:.10g}"))
    if names:
        warn(f"far from the other stops: {list_briefly(names)}; check the coordinates")


def review_times(
    nodes: Nodes, fleet: Table | None, arguments: Mapping[str, Any], rules: dict[str, Any]
) -> None:
    """Ask for a speed if times or rules on driving stand beside distances with no travel times.

    Service times alone bind nothing, so on the globe they are then dropped from `rules`. Also ask
    if Unix times, which are in UTC, stand beside times of day, and if nothing says when a route
    meets the traffic. `arguments` are for `Instance`.
    """
    table, context, vehicles = nodes.table, nodes.table.context, arguments.get("vehicles", ())
    tables = [table, *filter(None, [fleet, *(source for source, _, _ in nodes.sources)])]
    units = {unit: (source, column) for source in tables for column, unit in source.units.items()}
    if units.keys() >= {*times.CLOCK_UNITS}:
        source, column = units["Unix time"]
        source.ask(column, "is in UTC, but other times have no zone; write all times alike")
    has_traffic = checked_periods(arguments.get("traffic") or ())
    if (
        has_traffic
        and "time_windows" not in {*arguments, *rules}
        and not any(v.shift for v in vehicles)
    ):
        problem = "there is `traffic`, but nothing says when the routes may leave"
        context.ask(problem, "the fleet a shift", "the depot its hours")
    has_roads = context.options.osrm or context.options.has_map_roads
    if context.speed is not None or "durations" in arguments or has_roads:
        return
    answers = f"a speed like {option(speed='30km/h')}", "`durations`"
    is_distance = size_of(context.distance_unit, "distance")
    has_hours = arguments.get("drivers_hours") or any(vehicle.drivers_hours for vehicle in vehicles)
    if is_distance and (has_traffic or has_hours):
        problem = "traffic needs" if has_traffic else "drivers' hours need"
        context.ask(f"{problem} travel times", *answers)
    is_sphere = nodes.is_globe and "matrix" not in arguments
    are_degrees = "matrix" not in arguments and may_be_degrees(table, nodes.places)
    found = [units[unit] for unit in (*times.CLOCK_UNITS, "number") if unit in units]
    found += [(source, column) for source in tables for column in source.all(*_TIME_LIMITS)]
    if found and (is_sphere or ((is_distance or are_degrees) and context.has_clock)):
        source, column = found[0]
        source.ask(column, "has times, which need travel times", *answers, source.ignore(column))
    elif is_sphere:
        for name in {"service_time", "setup_time"} & rules.keys():
            del rules[name]
        table.roles = {at: role for at, role in table.roles.items() if role not in TIME_ROLES}
        table.settled.update(table.all(*TIME_ROLES, "pickup_service"))
