"""Time: windows, hard or soft; release times, shifts and breaks; limits on rides and on routes."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from filo2x.model.constraints.arguments import Given, is_blank
from filo2x.model.constraints.base import Constraint, Fault, Obstacle, Shortage
from filo2x.model.data.fleet import called, working_hours
from filo2x.model.data.metric import FARTHEST
from filo2x.model.data.model import Model
from filo2x.model.errors import InstanceError, NodeError
from filo2x.model.parsing import arrays, clock
from filo2x.model.parsing.values import (
    MAX_MAGNITUDE,
    Floats,
    Ints,
    Objects,
    exceeds,
    objects,
    slack,
)
from filo2x.model.routes.route import Route
from filo2x.model.routes.singletons import Alone
from filo2x.model.routes.timetable import time_slack


class Times(Constraint):
    def read(self, given: Given) -> dict[str, Any]:
        for vehicle in given.vehicles:
            windows = (vehicle.shift, *(each.window for each in vehicle.breaks))
            given.has_clock |= any(map(clock.has_clock, windows))
        columns = {} if given["time_windows"] is None else _windows(given)
        given.stated_hours = columns.get("hours")
        if given["buffer"] and columns:
            columns = _buffered(given, **columns)
        if given["release_times"] is not None:
            columns["release"] = _release_times(given, columns.get("hours"))
        return columns | _lateness(given)

    def validate(self, model: Model) -> None:
        for own in model.types:
            now = own.opens
            for rest in own.breaks if own.opens <= own.closes else ():
                starts = [max(now, a) for a, b in rest.windows if not exceeds(now, b)]
                if not starts or exceeds(now := starts[0] + rest.duration, own.closes):
                    name = f"the break {rest.name!r}" if rest.name else "a break"
                    raise InstanceError(
                        f"{name} of {called(own.given)}, from "
                        f"{model.shown_time(rest.windows[0][0])}, does not fit in its shift"
                    )

    def faults(self, route: Route) -> Iterator[Fault]:
        if not route.model.is_timed or np.isinf(route.legs).any():  # that is the roads' fault
            return
        model, timetable, shown = route.model, route.timetable, route.model.shown_time
        unit, length = " min" * model.sheet.has_clock, timetable.duration or 1
        if (fault := timetable.fault) is not None and fault.rule != "window":
            place = model.label(node := route.node_of(fault.call))
            texts = {
                "ride": (
                    f"has a ride of {fault.amount:.10g} to {place}, over the limit of "
                    f"{fault.limit:.10g}"
                ),
                "break": (
                    f"cannot start a break by {shown(fault.limit)}: near {place}, it is already "
                    f"{shown(fault.amount)}"
                ),
                "break load": f"carries too much for a break, on its way to {place}",
            }
            yield Fault(texts[fault.rule], node)
        for event in (each for each in timetable.events if fault and not each.rest):
            call, node = route.calls[event.call], route.node_of(event.call)
            if exceeds(event.start, limit := call.windows[-1][1] + call.max_lateness):
                late, is_stop = event.start - limit, 0 < event.call < len(route.calls) - 1
                text = (
                    f"is at {model.label(node)} at {shown(event.start)}, but must be by "
                    f"{shown(limit)}"
                )
                by = shown(math.ceil(event.start + model.buffer * is_stop))
                remedy = (
                    f"{model.ids[node]!r} may be served by {by}"
                    if is_stop
                    else f"that vehicle may end its day at {by}"
                )
                yield Fault(f"{text} ({late:.4g}{unit} late)", node, remedy, late / length)
        most = route.type.limit("max_route_duration")
        if timetable.duration > most + time_slack(timetable.events[-1].departure):
            text = (
                f"takes {timetable.duration:.10g}, over the limit of {most} by "
                f"{timetable.duration - most:.4g}{unit}"
            )
            yield Fault(
                text, None, f"its route may take {math.ceil(length):,}{unit}", length / most - 1
            )

    def obstacles(self, alone: Alone) -> Iterator[Obstacle]:
        model, own, stops = alone.model, alone.type, alone.model.stops
        if not model.is_timed:
            return
        (out, across, back), (loading, first_stay, last_stay) = alone.legs("times"), alone.stays()
        now = np.full(len(alone.stops), own.opens)
        if stops.release is not None and not own.max_reloads:
            now = np.maximum(now, stops.release[[alone.first, alone.last]].max(axis=0))
        now += loading
        for ends, drive, stay in ((alone.first, out, first_stay), (alone.last, across, last_stay)):
            opens, closes = deadlines(model, ends)
            now = now + drive
            if stops.release is not None:
                now = np.maximum(now, stops.release[ends])
            # At the second end of what is no shipment, the service is already over.
            binds = alone.is_pair | (ends is alone.first)
            yield Obstacle(
                np.where(binds, now, 0), closes.clip(max=FARTHEST), self._too_late(alone, ends)
            )
            now = np.maximum(now, opens) + stay
        if stops.max_ride is not None:
            gap = deadlines(model, alone.last)[0] - deadlines(model, alone.first)[1] - first_stay
            yield Obstacle(
                np.maximum(across, gap),
                stops.max_ride[alone.stops],
                lambda stop, least: (
                    f"the ride of the shipment at {model.label(stop)} takes at least "
                    f"{least:.10g}, over its max_ride_time"
                ),
            )
        rests = sum(rest.duration for rest in own.breaks)
        busy = out + across + back + alone.service() + rests
        yield Obstacle(
            np.maximum(now + back, own.opens + busy),
            min(own.closes, FARTHEST),
            lambda stop, end: (
                f"a route that serves {model.label(stop)} ends at {model.shown_time(end)} or "
                f"later, but must end by {model.shown_time(own.closes)}"
            ),
        )
        yield Obstacle(
            busy,
            most := own.limit("max_route_duration"),
            lambda stop, least: (
                f"a route that serves {model.label(stop)} takes at least {least:.10g}, over the "
                f"limit of {most}"
            ),
        )

    @staticmethod
    def _too_late(alone: Alone, ends: Ints) -> Any:
        def reason(stop: int, arrival: float) -> str:
            model, end = alone.model, ends[alone.stops == stop]
            closes = model.shown_time(deadlines(model, end)[1][0])
            return (
                f"{model.label(int(end[0]))} cannot be reached before {model.shown_time(arrival)}, "
                f"but its window closes at {closes}"
            )

        return reason

    def shortages(self, route: Route, stops: Ints) -> Iterator[Shortage]:
        """Try each position, between the earliest and the latest times of the route's own stops."""
        model, own = route.model, route.type
        if not model.is_timed:
            return
        calls, ready, latest = route.calls, [own.opens], [math.inf]
        for call, back in zip(calls, reversed(calls), strict=True):
            ready.append(max(ready[-1] + call.drive, call.windows[0][0]) + call.stay)
            latest.append(min(latest[-1] - back.stay, back.windows[-1][1] + back.max_lateness))
            latest.append(latest[-1] - back.drive)
        nodes, stops = route.nodes[None, :], stops[:, None]
        inward, outward = own.travel.times(nodes, stops), own.travel.times(stops, nodes)
        gaps = (0, 0), (own.start is None, own.end is None)
        inward, outward = (np.pad(each, np.array(gaps, dtype=int)) for each in (inward, outward))
        opens, closes = deadlines(model, stops)
        start = np.maximum(np.array(ready[1:-1]) + inward[:, :-1], opens)
        stay = model.stops.service[stops, own.service_column]
        done, due = start + stay + outward[:, 1:], np.array(latest[1::2][-2::-1])
        fits = (start <= closes + slack(closes)) & (done <= due + slack(due))
        busy = sum(call.drive + call.stay for call in calls) + sum(b.duration for b in own.breaks)
        busy += stay + inward[:, :-1] + outward[:, 1:] - np.array([c.drive for c in calls[1:]])
        most = min(own.limit("max_route_duration"), own.closes - own.opens)
        fits &= busy <= most + slack(most)
        yield Shortage(~fits.any(axis=1), "the vehicles that could serve it have no time left")


def deadlines(model: Model, nodes: Ints) -> tuple[Floats, Floats]:
    """Return the earliest and the latest start of service, with all lateness that is allowed."""
    stops = model.stops
    if stops.hours is None:
        return np.zeros(nodes.shape), np.full(nodes.shape, np.inf)
    lateness = 0.0 if stops.max_lateness is None else stops.max_lateness[nodes]
    return stops.hours[nodes, 0], stops.hours[nodes, 1] + lateness


def _day(given: Given, hours: Floats | None) -> tuple[float, float]:
    """Return when the first vehicle may leave, and when the last must be back."""
    opens, closes = zip(*(working_hours(vehicle, hours) for vehicle in given.vehicles), strict=True)
    return min(opens), max(closes)


def _windows(given: Given) -> dict[str, Any]:
    table, several = given["time_windows"], None
    table = table.to_numpy() if hasattr(table, "to_numpy") else table
    is_numeric = isinstance(table, np.ndarray) and table.dtype.kind in "iuf" and table.ndim < 3
    if not is_numeric and hasattr(table, "__len__"):
        several = [clock.windows("a time window", entry) for entry in table]
        is_clock = list(map(clock.has_clock, table))
        table = [(each[0][0], each[-1][1]) for each in several]
    hours = arrays.points("time_windows", table, given.nodes)
    hours = np.where(np.isnan(hours), (0, math.inf), hours)
    _refuse_wrong(given, hours)
    if several is None:
        return {"hours": hours}
    given.has_clock |= any(is_clock)
    day = _day(given, hours)
    for node, windows in enumerate(several):
        if len(windows) > 1:
            if node in given.depots:
                raise NodeError.at(node, "time_windows", f"{given.label(node)} may have one window")
            for window in (window for window in windows if window[0] > window[1]):
                hours[node] = window
                _refuse_wrong(given, hours)
        if is_clock[node] and node not in given.depots:
            several[node] = windows = clock.overnight(windows, day)
            hours[node] = windows[0][0], windows[-1][1]
    windows_by_node = [each if len(each) > 1 else None for each in several]
    return {"hours": hours, "windows": objects(windows_by_node) if any(windows_by_node) else None}


def _buffered(given: Given, hours: Floats, windows: Objects | None = None) -> dict[str, Any]:
    """Close each stop's windows early, though not before they open."""
    buffer, hours = given["buffer"], hours.copy()
    hours[:, 1] = np.maximum(hours[:, 0], hours[:, 1] - buffer * ~given.is_depot)
    if windows is not None:
        windows = objects(
            [own and tuple((a, max(a, b - buffer)) for a, b in own) for own in windows]
        )
        for node in np.flatnonzero(windows):
            hours[node, 1] = windows[node][-1][1]
    return {"hours": hours, "windows": windows}


def _refuse_wrong(given: Given, hours: Floats) -> None:
    opens, closes = hours.T
    wrong = (opens < 0) | (opens > closes) | (opens > MAX_MAGNITUDE)
    cause = "it must open at 0 or later, and before it closes"
    given.refuse("time_windows", wrong, hours, "has the window ({})", cause)


def _release_times(given: Given, hours: Floats | None) -> Floats | None:
    times, day = [], _day(given, hours)
    for entry in given.by_node("release_times"):
        time = clock.moment("a release time", entry, 0.0)
        if clock.is_clock(entry):
            given.has_clock = True
            ((time, _),) = clock.overnight(((time, time),), day)
        times.append(time)
    release = given.amounts("release_times", times, 0.0, "release time") * ~given.is_depot
    return release if release.any() else None


def _lateness(given: Given) -> dict[str, Any]:
    if (costs := given["late_cost"]) is None:
        if given["max_lateness"] is not None:
            raise InstanceError("max_lateness needs late_cost")
        return {}
    if given["time_windows"] is None:
        raise InstanceError("late_cost needs time_windows")
    if isinstance(costs, str) or not hasattr(costs, "__len__"):
        costs = clock.rate("late_cost", costs)
    else:
        costs = [
            math.inf if is_blank(each) or each == math.inf else clock.rate("late_cost", each)
            for each in given.by_node("late_cost")
        ]
    costs = given.amounts("late_cost", costs, math.inf, "late cost")
    most = np.full(given.nodes, math.inf)
    if given["max_lateness"] is not None:
        most = given.amounts("max_lateness", given["max_lateness"], math.inf, "max_lateness")
    is_soft = np.isfinite(costs) & ~given.is_depot
    if not is_soft.any():
        return {}
    return {"late_cost": np.where(is_soft, costs, 0), "max_lateness": np.where(is_soft, most, 0)}
