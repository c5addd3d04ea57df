"""This module holds the rules on time: windows, release times, shifts, breaks and durations."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from filo2x.model.constraints import base
from filo2x.model.constraints.arguments import InstanceArgs, is_blank
from filo2x.model.constraints.base import InfeasibilityBound, ResidualLimit, RuleViolation
from filo2x.model.data.fleet import effective_shift, vehicle_label
from filo2x.model.data.metric import NO_ROAD_DISTANCE
from filo2x.model.data.model import Model
from filo2x.model.errors import InstanceError
from filo2x.model.parsing import arrays, clock, values
from filo2x.model.parsing.values import Floats, Ints, exceeds, object_array, tolerance_for
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.routes.singletons import SingletonRoutes
from filo2x.model.routes.timetable import time_tolerance
from filo2x.model.violations import UnservedReason, ViolationKind


class TimeConstraint(base.Constraint):
    """A route must have a timetable that keeps to all rules on time.

    Those are the time windows, release times, shifts and breaks, and the limits on a shipment's
    ride and on a route's duration.
    """

    def read(self, args: InstanceArgs) -> dict[str, Any]:
        """Return the time windows, the release times, and the cost and limit of lateness.

        Also set `args.has_clock` and `args.stated_windows`. The result holds fields of `Stops` by
        name, and only those whose arguments are given. Its windows have the safety `buffer` taken
        off; `args.stated_windows` keeps them as given.
        """
        for vehicle in args.vehicles:
            windows = (vehicle.shift, *(break_.window for break_ in vehicle.breaks))
            args.has_clock |= any(map(clock.has_clock, windows))
        columns = {} if args["time_windows"] is None else _read_windows(args)
        if args["release_times"] is not None:
            columns["release"] = _read_release_times(args, columns.get("tw_bounds"))
        columns |= _read_lateness(args)
        args.stated_windows = dict(columns)
        if args["buffer"] and "tw_bounds" in columns:
            columns |= _with_buffer(args, columns)
        return columns

    def validate(self, model: Model) -> None:
        """Raise `InstanceError` if a vehicle's breaks do not fit in its shift."""
        for vehicle in (vehicle for vehicle in model.types if vehicle.tw_early <= vehicle.tw_late):
            now = vehicle.tw_early
            for spec in vehicle.breaks[: vehicle.min_breaks]:
                starts = [max(now, early) for early, late in spec.windows if not exceeds(now, late)]
                if not starts or exceeds(starts[0] + spec.duration, vehicle.tw_late):
                    name = f"the break {spec.name!r}" if spec.name else "a break"
                    subject = f"{name} of {vehicle_label(vehicle.spec)}"
                    time = model.format_time(spec.windows[0][0])
                    message = f"{subject}, from {time}, does not fit in its shift"
                    raise InstanceError(message, vehicle=vehicle.name or None, argument="breaks")
                now = starts[0] + spec.duration

    def violations(self, route: EvaluatedRoute) -> Iterator[RuleViolation]:
        """Yield a violation for each late visit, and one if the route takes too long.

        A ride that is too long, or a break that cannot be taken, is reported only if it is the
        timetable's first violation. Nothing is yielded if the model has no rule on time, or if the
        route lacks a road.
        """
        if not route.model.is_timed or np.isinf(route.leg_distances).any():
            return  # `RoadConstraint` reports a missing road.
        model, timetable = route.model, route.timetable
        unit, duration = " min" if model.sheet.has_clock else "", timetable.duration
        if timetable.violation is not None:
            rule, visit_index, amount, limit = timetable.violation
            node = route.node_of(visit_index)
            place = model.label(node)
            if rule == "ride":
                text = f"has a ride of {amount:.10g} to {place}, over the limit of {limit:.10g}"
                yield RuleViolation(ViolationKind.MAX_RIDE_TIME, text, node, amount - limit)
            elif rule == "break":
                text = f"cannot start a break by {model.format_time(limit)}: near {place}"
                text += f", it is already {model.format_time(amount)}"
                yield RuleViolation(ViolationKind.BREAK, text, node, amount - limit)
            elif rule == "rest":
                text = f"drives for {amount:.10g}{unit} without a break, on its way to {place}"
                text += f", over the limit of {limit:.10g}"
                yield RuleViolation(ViolationKind.DRIVERS_HOURS, text, node, amount - limit)
            elif rule == "break load":
                text = f"carries too much for a break, on its way to {place}"
                yield RuleViolation(ViolationKind.BREAK, text, node)
            yield from _late_visits(route, unit)
        limit = route.vehicle_type.limit("max_route_duration")
        if duration > limit + time_tolerance(timetable.events[-1].departure):
            text = f"takes {duration:.10g}, over the limit of {limit} by {duration - limit:.4g}"
            remedy = f"its route may take {math.ceil(duration):,}{unit}"
            kind, excess = ViolationKind.MAX_ROUTE_DURATION, duration - limit
            yield RuleViolation(kind, text + unit, None, excess, remedy, excess / limit)

    def infeasibility_bounds(self, singletons: SingletonRoutes) -> Iterator[InfeasibilityBound]:
        """Yield lower bounds on each stop's arrival and ride, and on the times of a route to it.

        The route's times are its start, its end and its duration. Each bound comes with its limit
        for the vehicle type. Yield nothing if the model has no rule on time.
        """
        model, vehicle, stops = singletons.model, singletons.vehicle_type, singletons.model.stops
        if not model.is_timed:
            return
        max_duration, reason = vehicle.limit("max_route_duration"), UnservedReason.TIME
        closing, opening = model.depot_hours(vehicle)

        def ride_reason(stop: int, ride: float) -> str:
            """Return the message that the shipment of a stop cannot keep to its limit on rides."""
            subject = f"the ride of the shipment at {model.label(stop)}"
            return f"{subject} takes at least {ride:.10g}, over its max_ride_time"

        def start_reason(stop: int, start: float) -> str:
            """Return the message that a route to a stop can only start after its depot closes."""
            text = f"a route that serves {model.label(stop)} starts at {model.format_time(start)}"
            return f"{text} or later, but its depot closes at {model.format_time(closing)}"

        def end_reason(stop: int, end: float) -> str:
            """Return the message that every route that serves a stop ends too late."""
            text = f"a route that serves {model.label(stop)} ends at {model.format_time(end)}"
            return f"{text} or later, but must end by {model.format_time(vehicle.tw_late)}"

        def duration_reason(stop: int, duration: float) -> str:
            """Return the message that a route to `stop` takes at least `duration`, too long."""
            text = f"a route that serves {model.label(stop)} takes at least {duration:.10g}"
            return f"{text}, over the limit of {max_duration}"

        first, last = singletons.first_stop, singletons.last_stop
        out, across, back = singletons.legs("times")
        loading, first_service, last_service = singletons.service_times()
        now = np.full(len(singletons.stops), vehicle.tw_early)
        if stops.release is not None and not vehicle.max_reloads:
            now = np.maximum(now, stops.release[[first, last]].max(axis=0))
        yield InfeasibilityBound(now, closing, reason, start_reason)
        now = now + loading
        for nodes, travel, service in ((first, out, first_service), (last, across, last_service)):
            early, late = start_bounds(model, nodes)
            now = now + travel
            if stops.release is not None:
                now = np.maximum(now, stops.release[nodes])
            # Only the route of a shipment has a second stop.
            arrivals = np.where(singletons.is_shipment | (nodes is first), now, 0)
            explain = partial(_late_reason, singletons, nodes)
            yield InfeasibilityBound(arrivals, late.clip(max=NO_ROAD_DISTANCE), reason, explain)
            now = np.maximum(now, early) + service
        if stops.max_ride is not None:
            gap = start_bounds(model, last)[0] - start_bounds(model, first)[1] - first_service
            max_rides = stops.max_ride[singletons.stops]
            yield InfeasibilityBound(np.maximum(across, gap), max_rides, reason, ride_reason)
        duration = out + across + back + singletons.total_service() + vehicle.min_break_time
        end = np.maximum(now + back, vehicle.tw_early + duration).clip(min=opening)
        if closing < math.inf:
            duration = np.maximum(duration, end - closing)
        yield InfeasibilityBound(end, min(vehicle.tw_late, NO_ROAD_DISTANCE), reason, end_reason)
        yield InfeasibilityBound(duration, max_duration, reason, duration_reason)

    def residual_limits(self, route: EvaluatedRoute, stops: Ints) -> Iterator[ResidualLimit]:
        """Yield the stops for which the route has no time at any position.

        A stop fits if it can be served between the earliest departure from one visit and the latest
        arrival at the next, and the route's duration without waiting stays within its limit.
        Nothing is yielded if the model has no rule on time.
        """
        model, vehicle = route.model, route.vehicle_type
        if not model.is_timed:
            return
        visits, departures, latest = route.visits, [vehicle.tw_early], [math.inf]
        for visit in visits:
            service_start = max(departures[-1] + visit.travel_time, visit.windows[0][0])
            departures.append(service_start + visit.service_duration)
        for visit in reversed(visits):  # Add its latest arrival, and the latest departure before.
            closing = visit.windows[-1][1] + visit.max_lateness
            latest.append(min(latest[-1] - visit.service_duration, closing))
            latest.append(latest[-1] - visit.travel_time)
        # The arrays below have a row for each stop, and a column for each position.
        nodes, stops = route.nodes[None, :], stops[:, None]
        padding = np.array([(0, 0), (vehicle.start is None, vehicle.end is None)], dtype=int)
        inward = np.pad(vehicle.travel.times(nodes, stops), padding)[:, :-1]
        outward = np.pad(vehicle.travel.times(stops, nodes), padding)[:, 1:]
        early, late = start_bounds(model, stops)
        start = np.maximum(np.array(departures[1:-1]) + inward, early)
        service = model.stops.service[stops, vehicle.service_column]
        next_arrival, deadline = start + service + outward, np.array(latest[1::2][-2::-1])
        fits = start <= late + tolerance_for(late)
        fits &= next_arrival <= deadline + tolerance_for(deadline)
        duration = sum(visit.travel_time + visit.service_duration for visit in visits)
        duration += vehicle.min_break_time
        duration += service + inward + outward - np.array([v.travel_time for v in visits[1:]])
        limit = min(vehicle.limit("max_route_duration"), vehicle.tw_late - vehicle.tw_early)
        fits &= duration <= limit + tolerance_for(limit)
        text = "the vehicles that could serve it have no time left"
        yield ResidualLimit(np.logical_not(fits.any(axis=1)), UnservedReason.TIME, text)


def _late_visits(route: EvaluatedRoute, unit: str) -> Iterator[RuleViolation]:
    """Yield a violation for each visit that starts too late. `unit` follows the lateness shown."""
    model, format_time = route.model, route.model.format_time
    for event in (event for event in route.timetable.events if not event.break_spec):
        visit, node = route.visits[event.visit_index], route.node_of(event.visit_index)
        limit = visit.windows[-1][1] + visit.max_lateness
        if exceeds(event.start, limit):
            lateness = event.start - limit
            text = f"is at {model.label(node)} at {format_time(event.start)}"
            text += f", but must be by {format_time(limit)} ({lateness:.4g}{unit} late)"
            time = format_time(math.ceil(event.start))
            if event.visit_index == len(route.visits) - 1:
                kind, remedy = ViolationKind.SHIFT, f"that vehicle may end its day at {time}"
            elif model.is_customer[node]:
                time = format_time(math.ceil(event.start + model.buffer))
                kind = ViolationKind.TIME_WINDOW
                remedy = f"{model.ids[node]!r} may be served by {time}"
            else:
                kind = ViolationKind.DEPOT_HOURS
                remedy = f"{model.label(node)} is open until {time}"
            change = lateness / (route.duration or 1)
            yield RuleViolation(kind, text, node, lateness, remedy, change)


def _late_reason(singletons: SingletonRoutes, nodes: Ints, stop: int, arrival: float) -> str:
    """Return the message that the singleton route of `stop` arrives after a window has closed.

    `nodes` holds the node that each route is late for: its first stop, or its last. `arrival` is
    the earliest time at which that node can be reached.
    """
    model, node = singletons.model, nodes[singletons.stops == stop]
    text = f"{model.label(int(node[0]))} cannot be reached before {model.format_time(arrival)}"
    return f"{text}, but its window closes at {model.format_time(start_bounds(model, node)[1][0])}"


def start_bounds(model: Model, nodes: Ints) -> tuple[Floats, Floats]:
    """Return the earliest and the latest start of service at each node, with allowed lateness."""
    stops = model.stops
    if stops.tw_bounds is None:
        return np.zeros(nodes.shape), np.full(nodes.shape, np.inf)
    lateness = 0.0 if stops.max_lateness is None else stops.max_lateness[nodes]
    return stops.tw_bounds[nodes, 0], stops.tw_bounds[nodes, 1] + lateness


def _horizon(args: InstanceArgs, tw_bounds: Floats | None) -> tuple[float, float]:
    """Return the earliest time at which any vehicle may start, and the latest that any may end."""
    shifts = [effective_shift(vehicle, tw_bounds, args.timeline) for vehicle in args.vehicles]
    return min(early for early, _ in shifts), max(late for _, late in shifts)


def _read_windows(args: InstanceArgs) -> dict[str, Any]:
    """Check the argument `time_windows`, and return the `tw_bounds` and `windows` of `Stops`.

    Set `args.has_clock` if a window is written as times of day. `tw_bounds` holds when each node's
    first window opens and its last closes. `windows` lists all windows of the nodes that have
    several, and is None or left out if none has. A time of day moves to the next day if a night
    shift needs that.
    """
    table, timeline = args["time_windows"], args.timeline
    by_node: dict[int, tuple[tuple[float, float], ...]] = {}  # the windows that have been parsed
    with_clock = set[int]()  # the nodes whose windows are times of day
    table = table.to_numpy() if hasattr(table, "to_numpy") else table
    is_numeric = isinstance(table, np.ndarray) and table.dtype.kind in "iuf" and table.ndim < 3
    if isinstance(table, clock.WindowTable):
        by_node = {
            node: clock.windows("", pairs, timeline) for node, pairs in table.several.items()
        }
        table = table.bounds
        for node, windows in by_node.items():
            table[node] = windows[0][0], windows[-1][1]
    elif not is_numeric and hasattr(table, "__len__"):
        by_node = {node: _node_windows(args, node, entry) for node, entry in enumerate(table)}
        with_clock = {node for node, entry in enumerate(table) if clock.has_clock(entry)}
        table = [(windows[0][0], windows[-1][1]) for windows in by_node.values()]
    bounds = arrays.points("time_windows", table, args.num_nodes)
    bounds = np.where(np.isnan(bounds), (0, math.inf), bounds)
    _check_windows(args, bounds)
    if not by_node:
        return {"tw_bounds": bounds}
    args.has_clock |= bool(with_clock)
    for depot in with_clock.intersection(args.depots):
        bounds[depot] = list(map(timeline.from_clock, bounds[depot]))
    horizon, several = _horizon(args, bounds), object_array([None] * args.num_nodes)
    for node, windows in by_node.items():
        if len(windows) > 1:
            for window in windows:
                if window[0] > window[1]:  # Raise the error, and name this window in it.
                    bounds[node] = window
                    _check_windows(args, bounds)
        if node in with_clock and node not in args.depots:
            by_node[node] = clock.roll_overnight(windows, horizon, timeline)
            bounds[node] = by_node[node][0][0], by_node[node][-1][1]
        elif node in with_clock:
            by_node[node] = tuple(
                (timeline.from_clock(a), timeline.from_clock(b)) for a, b in windows
            )
        if len(by_node[node]) > 1:
            several[node] = by_node[node]
    return {"tw_bounds": bounds, "windows": several if any(several) else None}


def _node_windows(args: InstanceArgs, node: int, entry: object) -> tuple[tuple[float, float], ...]:
    """Return a node's entry in `time_windows` as sorted pairs of numbers, or raise `NodeError`."""
    try:
        return clock.windows("a time window", entry, args.timeline)
    except InstanceError as error:
        if node >= args.num_nodes:
            raise
        raise args.node_error(node, "time_windows", f"{args.label(node)}: {error}") from None


def _with_buffer(args: InstanceArgs, columns: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of `Stops` among `columns` that change when `buffer` is applied.

    The buffer comes off the latest time at which service may start: off each window's end, or as
    far as possible off `max_lateness`, so that only true lateness is charged. No window then
    closes before it opens. The depots' windows do not change.
    """
    buffer, bounds, changed = args["buffer"], columns["tw_bounds"].copy(), {}
    cuts = buffer * ~args.is_depot  # what comes off each node's last window
    if (max_lateness := columns.get("max_lateness")) is not None:
        changed["max_lateness"] = (max_lateness - cuts).clip(min=0)
        cuts = (cuts - max_lateness).clip(min=0)
    bounds[:, 1] = np.maximum(bounds[:, 0], bounds[:, 1] - cuts)
    if (windows := columns.get("windows")) is not None:
        changed["windows"] = windows = windows.copy()
        for node in np.flatnonzero(windows.astype(bool) & ~args.is_depot):
            *earlier, (opening, _) = windows[node]
            bounds[node, 1] = closing = max(opening, float(bounds[node, 1]))
            windows[node] = (*((a, max(a, b - buffer)) for a, b in earlier), (opening, closing))
    return changed | {"tw_bounds": bounds}


def _check_windows(args: InstanceArgs, tw_bounds: Floats) -> None:
    """Raise a `NodeError` if a time window opens before 0, after it closes, or after 1e15."""
    early, late = tw_bounds.T
    wrong = (early < 0) | (early > late) | (early > values.MAX_MAGNITUDE)
    rule = "it must open at 0 or later, and before it closes"
    args.raise_if_any("time_windows", wrong, tw_bounds, "has the window ({})", rule)


def _read_release_times(args: InstanceArgs, tw_bounds: Floats | None) -> Floats | None:
    """Return each node's release time, or None if all are 0.

    A time of day sets `args.has_clock`, and moves to the next day if a night shift needs that.
    """
    times, horizon = [], _horizon(args, tw_bounds)
    for entry in args.by_node("release_times"):
        time = clock.parse_time("a release time", entry, 0.0, args.timeline)
        if clock.is_clock(entry):
            args.has_clock = True
            ((time, _),) = clock.roll_overnight(((time, time),), horizon, args.timeline)
        times.append(time)
    release = args.amounts("release_times", times, 0.0, "release time") * ~args.is_depot
    return release if release.any() else None


def _read_lateness(args: InstanceArgs) -> dict[str, Any]:
    """Return the `late_cost` and `max_lateness` of `Stops`, or {} if all time windows are hard.

    Both are 0 at a node whose windows are hard. Raise `InstanceError` for a `max_lateness` with no
    `late_cost`, or a `late_cost` with no time windows.
    """
    if (costs := args["late_cost"]) is None:
        if args["max_lateness"] is not None:
            raise InstanceError("max_lateness needs late_cost")
        return {}
    if args["time_windows"] is None:
        raise InstanceError("late_cost needs time_windows")
    if isinstance(costs, str) or not hasattr(costs, "__len__"):
        costs = clock.rate("late_cost", costs)
    else:
        costs = [
            math.inf if is_blank(cost) or cost == math.inf else clock.rate("late_cost", cost)
            for cost in args.by_node("late_cost")
        ]
    costs = args.amounts("late_cost", costs, math.inf, "late cost")
    limits = np.full(args.num_nodes, math.inf)
    if args["max_lateness"] is not None:
        limits = args.amounts("max_lateness", args["max_lateness"], math.inf, "max_lateness")
    is_soft = np.isfinite(costs) & ~args.is_depot
    if not is_soft.any():
        return {}
    return {"late_cost": np.where(is_soft, costs, 0), "max_lateness": np.where(is_soft, limits, 0)}
