"""This module writes a plan in filo2x's JSON format."""

import datetime
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace

from filo2x.input.plans.record import pack_record
from filo2x.input.plans.stored import JSON_VERSION
from filo2x.model.instance import vehicle_names
from filo2x.model.parsing.values import int_if_whole
from filo2x.model.parts import part_at
from filo2x.model.problem.problem import has_travel_times
from filo2x.model.routes.route import EvaluatedRoute, RouteStep
from filo2x.output.fields import unload_depot
from filo2x.output.report import TIME_COLUMNS, PlanReport, units_of
from filo2x.plan.promises import broken_stops, stored_promises
from filo2x.plan.route_lists import order_lists
from filo2x.plan.row_keys import row_keys
from filo2x.plan.stored_names import other_names, places_by_id
from filo2x.plan.stored_parts import stored_parts
from filo2x.plan.storing import stored_past, stored_steps
from filo2x.version import __version__

JSON_FORMAT = "filo2x-result"  # the value of "format" in a `.json` plan


def as_json(report: PlanReport) -> Iterator[str]:
    """Yield the text of a plan in filo2x's JSON format, with only the keys that apply to it."""
    plan, instance, sheet = report.plan, report.instance, report.model.sheet
    routes, ids = order_lists(plan, with_reloads=False), report.model.order_ids
    document = {
        "format": JSON_FORMAT,
        "format_version": JSON_VERSION,
        "filo2x_version": __version__,
        "instance": instance.name,
        "cost": plan.cost,
        "rounding": instance.rounding,
        **report.details,
        "totals": _totals(report),
        "depot_ids": [instance.ids[depot] for depot in instance.depots],
        "routes": routes,
    }
    if report.has_parts:
        document["quantities"] = routes.quantities
        document["parts"] = [[part_at(report.model, s)[0] for s in r.stops] for r in report.routes]
    if report.has_parts or not isinstance(ids, range):
        document["route_ids"] = [[ids[stop] for stop in route] for route in routes]
    if plan.numbers and plan.numbers[-1] != len(routes):
        document["route_numbers"] = plan.numbers
    if sheet.id_heading:
        document |= {"id_column": sheet.id_heading, "other_names": other_names(instance)}
    if places := places_by_id(instance):
        document["places"] = places
    if keys := row_keys(instance):
        document["row_keys"] = keys
    if sheet.first_day is not None:
        document["date"] = sheet.first_day.isoformat()
    if report.now is not None:
        document["now"] = report.model.format_time(report.now)
    if plan.rule_violations:
        document["violations"] = list(map(asdict, plan.violations))
        document["faults"] = [
            {"route": route, "position": v.node and report.model.order_of(v.node), "text": v.text}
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
    if report.has_unloading:
        document["unload_depots"] = [
            None if depot is None else {"position": depot, "id": instance.ids[depot]}
            for depot in map(unload_depot, report.routes)
        ]
    if report.has_times:
        document |= _rounded_times(report)
    has_past = report.now is not None or bool(plan.facts.fixed_stops)
    # A re-plan needs the steps to know the times and the goods of stops that are gone by then.
    may_lose_stops = "route_ids" in document and has_travel_times(instance)
    if report.has_times or has_past or may_lose_stops:
        document["steps"] = [_steps(report, route) for route in report.routes]
    if has_past:
        document["past"] = _past(report)
    if report.model.stops.promise is not None:
        document["promises"] = _promises(report)
    has_optional_stops = not report.model.must_serve[report.model.is_customer].all()
    if has_optional_stops or instance.prizes is not None or report.explanations:
        document["unserved"] = [
            {
                "position": report.model.order_of(stop),
                **_identity(report, stop),
                "reason": str(why),
                "kind": why.reason,
                "message": why.text,
                "remedy": why.remedy,
            }
            for stop, why in report.explanations.items()
        ]
    yield strict_json(document) + "\n"


def record_cells(report: PlanReport) -> list[str]:
    """Return the cells in which a table records a plan's JSON, with nothing about the search."""
    return pack_record("".join(as_json(replace(report, details={}))))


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


def _totals(report: PlanReport) -> dict[str, float]:
    """Return the sums by which plans are compared, each under a name with its unit."""
    plan, model, units = report.plan, report.model, units_of(report.instance)
    totals = {"stops left out": float(plan.num_unserved)}
    distance = f"distance ({units.distance})" if units.distance else "distance"
    totals[distance] = plan.distance / units.per_distance
    if report.has_times:
        name, minutes = ("hours", 60) if model.sheet.has_clock else ("duration", 1)
        totals[name] = sum(route.duration for route in report.routes) / minutes
    if model.stops.promise is not None:
        totals["broken promises"] = len(broken_stops(plan))
    return {name: int_if_whole(total) for name, total in totals.items()}


def _identity(report: PlanReport, node: int) -> dict[str, object]:
    """Return the keys that name a node: its id, and for a part its number and its quantity."""
    (part, quantity), id_ = part_at(report.model, node), report.model.order_id(node)
    return {"id": id_, "part": part, "quantity": quantity} if part else {"id": id_}


def _steps(report: PlanReport, route: EvaluatedRoute) -> list[dict[str, object]]:
    """Return a JSON object with the exact times of each step of a route, from start to end.

    A datetime has only microseconds, so a step that has datetimes also has its times as numbers.
    """
    objects = []
    types = {step.position + 1 - route.offset: step.type for step in route.steps(with_times=False)}
    types |= {0: "start", len(route.visits) - 1: "end"}
    for event, line in zip(route.timetable.events, stored_steps(route), strict=True):
        step: dict[str, object]
        if event.break_spec is not None and event.break_spec.is_rest:
            step = {"type": "rest", "leg_fraction": line.leg_fraction}
        elif event.break_spec is not None:
            step = {"type": "break", "name": event.break_spec.name, "break": line.break_index}
            step["leg_fraction"] = line.leg_fraction
        else:
            step = {"type": types[event.visit_index]}
            step |= _identity(report, route.node_of(event.visit_index)) if line.id else {"id": None}
            loads = {"delivered": line.delivered, "collected": line.collected}
            step |= {key: list(map(int_if_whole, v)) for key, v in loads.items() if any(v)}
        times = {"arrival": event.arrival, "start": event.start, "departure": event.departure}
        for key, time in times.items():
            step[key] = moment = report.moment(time)
            if isinstance(moment, datetime.datetime):
                step |= {key: moment.isoformat(), "minutes": list(times.values())}
        objects.append(step)
    return objects


def _past(report: PlanReport) -> dict[str, object]:
    """Return the JSON object that holds the state of the day of a re-plan."""
    past, ids = stored_past(report.plan), report.instance.ids
    return {
        "now": past.now,
        "fixed_stops": [ids[stop] for stop in sorted(report.plan.facts.fixed_stops)],
        "states": [state._asdict() for state in past.states],
        "waiting": past.waiting,
    }


def _promises(report: PlanReport) -> list[dict[str, object]]:
    """Return a JSON object for each promise, with its span as people read it and as numbers."""
    broken = set(map(report.place_name, broken_stops(report.plan).tolist()))
    parts = {
        id_: {"id": part.order, "part": part.number}
        for id_, part in stored_parts(report.model).items()
    }
    return [
        {
            **parts.get(id_, {"id": id_}),
            "start": report.shown_time(start),
            "end": report.shown_time(end),
            "minutes": [start, end],
            "broken": id_ in broken,
        }
        for id_, (start, end) in stored_promises(report.model).items()
    ]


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
    trip_starts = (trip.start for trip in route.loaded_trips[1:])
    depots = {_stops_up_to(route, start): int(route.nodes[start]) for start in trip_starts}
    return [
        {"after": after, "position": depot, "id": report.instance.ids[depot]}
        for after, depot in depots.items()
    ]


def _break(report: PlanReport, route: EvaluatedRoute, step: RouteStep) -> dict[str, object]:
    """Return the JSON object of a break: its name, its times, and "after" how many stops."""
    assert step.break_spec is not None
    times = dict(zip(TIME_COLUMNS, report.times(step), strict=True))
    after, rest = _stops_up_to(route, step.position), {"rest": True} if step.type == "rest" else {}
    return {"after": after, "name": step.break_spec.name, **rest, **times}
