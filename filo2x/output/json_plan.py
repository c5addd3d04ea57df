"""This module writes a plan in filo2x's JSON format."""

import datetime
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict

from filo2x.input.plans.stored import JSON_VERSION
from filo2x.model.instance import vehicle_names
from filo2x.model.parsing.values import int_if_whole
from filo2x.model.routes.route import EvaluatedRoute, RouteStep
from filo2x.output.report import TIME_COLUMNS, PlanReport
from filo2x.plan.check import without_reloads
from filo2x.plan.stated_times import stored_steps
from filo2x.plan.stored_names import other_names
from filo2x.version import __version__

JSON_FORMAT = "filo2x-result"  # the value of "format" in a `.json` plan


def as_json(report: PlanReport) -> Iterator[str]:
    """Yield the text of a plan in filo2x's JSON format, with only the keys that apply to it."""
    plan, instance, sheet = report.plan, report.instance, report.model.sheet
    routes = without_reloads(report.model, plan.itineraries)
    document = {
        "format": JSON_FORMAT,
        "format_version": JSON_VERSION,
        "filo2x_version": __version__,
        "instance": instance.name,
        "cost": plan.cost,
        "rounding": instance.rounding,
        **report.details,
        "routes": routes,
    }
    if not isinstance(instance.ids, range):
        document["route_ids"] = [[instance.ids[stop] for stop in route] for route in routes]
    if plan.numbers and plan.numbers[-1] != len(routes):
        document["route_numbers"] = plan.numbers
    if sheet.id_heading:
        document |= {"id_column": sheet.id_heading, "other_names": other_names(instance)}
    if sheet.first_day is not None:
        document["date"] = sheet.first_day.isoformat()
    if report.now is not None:
        document["now"] = report.model.format_time(report.now)
    if plan.rule_violations:
        document["violations"] = list(map(asdict, plan.violations))
        document["faults"] = [
            {"route": route, "position": v.node, "text": v.text}
            for route, v in plan.rule_violations
        ]
    if report.has_fleet:
        names = vehicle_names(instance)
        document["vehicles"] = [route.type_index for route in report.routes]
        document["vehicle_names"] = [names[route.type_index] for route in report.routes]
        document["route_depots"] = [
            (route.vehicle_type.start, route.vehicle_type.end) for route in report.routes
        ]
        document["route_costs"] = [int_if_whole(route.cost) for route in report.routes]
    if report.has_reloads:
        document["reloads"] = [_reloads(report, route) for route in report.routes]
    if report.has_times:
        document |= _rounded_times(report)
    has_past = report.now is not None or bool(plan.facts.fixed_stops)
    if report.has_times or has_past:
        document["steps"] = [_steps(report, route) for route in report.routes]
    if has_past:
        document["past"] = _past(report)
    has_optional_stops = not report.model.must_serve[report.model.is_customer].all()
    if has_optional_stops or instance.prizes is not None or report.explanations:
        document["unserved"] = [
            {
                "position": stop,
                "id": instance.ids[stop],
                "reason": str(why),
                "kind": why.reason,
                "message": why.text,
                "remedy": why.remedy,
            }
            for stop, why in report.explanations.items()
        ]
    yield strict_json(document) + "\n"


def strict_json(value: object) -> str:
    """Return a value as JSON text, with null for each infinity and NaN, which JSON lacks."""
    try:
        return json.dumps(value, allow_nan=False)
    except ValueError:
        return json.dumps(_finite_only(value))


def _finite_only(value: object) -> object:
    """Return a copy of nested lists and dictionaries, with None for each infinity and NaN."""
    if isinstance(value, Mapping):
        return {key: _finite_only(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_finite_only, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _steps(report: PlanReport, route: EvaluatedRoute) -> list[dict[str, object]]:
    """Return a JSON object with the exact times of each step of a route, from start to end.

    A datetime has only microseconds, so a step that has datetimes also has its times as numbers.
    """
    objects, ids, last_visit = [], report.instance.ids, len(route.itinerary) + 1
    for event, line in zip(route.timetable.events, stored_steps(route, ids), strict=True):
        step: dict[str, object]
        if event.break_spec is not None:
            step = {"type": "break", "name": event.break_spec.name, "break": line.break_index}
            step["leg_fraction"] = line.leg_fraction
        else:
            node = route.node_of(event.visit_index)
            inner_type = "stop" if report.model.is_customer[node] else "reload"
            step = {"type": {0: "start", last_visit: "end"}.get(event.visit_index, inner_type)}
            step["id"] = ids[node] if line.id else None
        times = {"arrival": event.arrival, "start": event.start, "departure": event.departure}
        for key, time in times.items():
            step[key] = moment = report.moment(time)
            if isinstance(moment, datetime.datetime):
                step |= {key: moment.isoformat(), "minutes": list(times.values())}
        objects.append(step)
    return objects


def _past(report: PlanReport) -> dict[str, object]:
    """Return the JSON object that says what a re-plan had to keep of the earlier plan.

    It has "now", the time of the re-plan or None; "fixed_stops", the ids of the stops that were
    done, under way or frozen; and "timed_routes", the numbers of the routes whose times must be
    read from the file and not recomputed.
    """
    fixed_stops, ids = set(report.plan.facts.fixed_stops), report.instance.ids

    def has_given_times(route: EvaluatedRoute) -> bool:
        """Return whether a route's times come from the earlier plan, and cannot be recomputed.

        In a re-plan from a time `now`, that holds for every route. Otherwise it holds for a route
        with a frozen stop whose times differ from the recomputed ones.
        """
        if report.now is not None or fixed_stops.isdisjoint(route.stops):
            return report.now is not None
        recomputed = EvaluatedRoute(report.model, route.itinerary, route.type_index)
        return stored_steps(route, ids) != stored_steps(recomputed, ids)

    return {
        "now": report.now,
        "fixed_stops": [ids[node] for node in sorted(fixed_stops)],
        "timed_routes": [route.number for route in report.routes if has_given_times(route)],
    }


def _rounded_times(report: PlanReport) -> dict[str, object]:
    """Return the part of the JSON that has "timetables" and, if vehicles have breaks, "breaks".

    Each has an entry for each route. A timetable lists the arrivals, starts, waits and departures
    at the route's nodes, as people read them, like "08:30".
    """
    timetables, breaks = [], []
    for route in report.routes:
        steps = report.steps(route)
        times = [report.times(step) for step in steps if step.break_spec is None]
        timetables.append(dict(zip(TIME_COLUMNS, zip(*times, strict=True), strict=True)))
        breaks.append([_break(report, route, s) for s in steps if s.break_spec is not None])
    return {"timetables": timetables, **({"breaks": breaks} if report.has_breaks else {})}


def _stops_up_to(route: EvaluatedRoute, position: int) -> int:
    """Return how many stops a route serves up to and including `route.nodes[position]`."""
    return int(route.is_stop[: position + 1].sum())


def _reloads(report: PlanReport, route: EvaluatedRoute) -> list[dict[str, object]]:
    """Return a JSON object for each reload of a route: its depot, and "after" how many stops."""
    trip_starts = (trip.start for trip in route.trips[1:])
    depots = {_stops_up_to(route, start): int(route.nodes[start]) for start in trip_starts}
    return [
        {"after": after, "position": depot, "id": report.instance.ids[depot]}
        for after, depot in depots.items()
    ]


def _break(report: PlanReport, route: EvaluatedRoute, step: RouteStep) -> dict[str, object]:
    """Return the JSON object of a break: its name, its times, and "after" how many stops."""
    assert step.break_spec is not None
    times = dict(zip(TIME_COLUMNS, report.times(step), strict=True))
    return {"after": _stops_up_to(route, step.position), "name": step.break_spec.name, **times}
