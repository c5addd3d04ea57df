"""This module writes a plan as `.sol`, `.json` and `.csv` text."""

import csv
import io
import json
import math
from collections.abc import Iterator

from filo2x.input.plans.stored import JSON_VERSION
from filo2x.model.instance import vehicle_names
from filo2x.model.parsing.values import int_if_whole
from filo2x.model.routes.route import EvaluatedRoute, RouteStep
from filo2x.output.report import TIME_COLUMNS, VISIT_COLUMNS, PlanReport
from filo2x.plan.cell_text import escape_cell, escape_text
from filo2x.plan.check import without_reloads
from filo2x.plan.matching import other_names

JSON_FORMAT = "filo2x-result"  # the value of "format" in a `.json` plan
_MAX_VEHICLE_LINES = 1_000_000  # the largest fleet for which a `.sol` file lists every vehicle


def as_sol(report: PlanReport) -> Iterator[str]:
    """Yield the lines of a plan in VRPLIB's `.sol` format.

    With several vehicle types, "Route #k" is the route of vehicle k, and is empty if that vehicle
    is unused. If such a fleet is unlimited or huge, only the routes in use are listed, and a
    "Kinds" line gives the vehicle type of each.
    """
    routes = report.plan.itineraries
    counts = [math.inf if v.count is None else v.count for v in report.instance.vehicles]
    lists_vehicles = len(counts) > 1 and sum(counts) <= _MAX_VEHICLE_LINES
    if lists_vehicles:
        routes = []
        by_type: list[list[list[int]]] = [[] for _ in counts]
        for route in report.routes:
            by_type[route.type_index].append(list(route.itinerary))
        for used, count in zip(by_type, counts, strict=True):
            routes += used + [[]] * int(count - len(used))
    for number, nodes in enumerate(routes, 1):
        yield " ".join([f"Route #{number}:", *map(str, nodes)]) + "\n"
    if len(counts) > 1 and not lists_vehicles:
        yield f"Kinds {' '.join(map(str, report.plan.vehicle_types))}\n"
    yield f"Cost {report.plan.cost}\n"


def as_json(report: PlanReport) -> Iterator[str]:
    """Yield the text of a plan in filo2x's JSON format, with only the keys that apply to it."""
    instance, routes = report.instance, without_reloads(report.model, report.plan.itineraries)
    document = {
        "format": JSON_FORMAT,
        "format_version": JSON_VERSION,
        "instance": instance.name,
        "cost": report.plan.cost,
        "rounding": instance.rounding,
        **report.details,
        "routes": routes,
    }
    if not isinstance(instance.ids, range):
        document["route_ids"] = [[instance.ids[stop] for stop in route] for route in routes]
    if report.id_column:
        document |= {"id_column": report.id_column, "other_names": other_names(report.instance)}
    if (day := report.model.sheet.first_day) is not None:
        document["date"] = day.isoformat()
    if report.now is not None:
        document["now"] = report.model.format_time(report.now)
    if report.plan.rule_violations:
        document["faults"] = [
            {"route": route, "position": v.node, "text": v.text}
            for route, v in report.plan.rule_violations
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
        document["reloads"] = [_reloads_json(report, route) for route in report.routes]
    if report.has_times:
        timetables = [report.steps(route) for route in report.routes]
        document["timetables"] = [
            dict(zip(TIME_COLUMNS, zip(*times, strict=True), strict=True))
            for times in (
                [report.times(s) for s in steps if s.break_spec is None] for steps in timetables
            )
        ]
        if report.has_breaks:
            document["breaks"] = [
                [_break_json(report, route, step) for step in steps if step.break_spec is not None]
                for route, steps in zip(report.routes, timetables, strict=True)
            ]
    if not report.model.must_serve[report.model.is_customer].all() or instance.prizes is not None:
        document["unserved"] = [
            {"position": stop, "id": instance.ids[stop], "reason": reason}
            for stop, reason in report.unserved().items()
        ]
    yield json.dumps(document) + "\n"


def _stops_up_to(route: EvaluatedRoute, position: int) -> int:
    """Return how many stops a route serves up to and including `route.nodes[position]`."""
    return int(route.is_stop[: position + 1].sum())


def _reloads_json(report: PlanReport, route: EvaluatedRoute) -> list[dict[str, object]]:
    """Return a JSON object for each reload of a route: its depot, and "after" how many stops."""
    trip_starts = (trip.start for trip in route.trips[1:])
    depots = {_stops_up_to(route, start): int(route.nodes[start]) for start in trip_starts}
    return [
        {"after": after, "position": depot, "id": report.instance.ids[depot]}
        for after, depot in depots.items()
    ]


def _break_json(report: PlanReport, route: EvaluatedRoute, step: RouteStep) -> dict[str, object]:
    """Return the JSON object of a break: its name, its times, and "after" how many stops."""
    assert step.break_spec is not None
    times = dict(zip(TIME_COLUMNS, report.times(step), strict=True))
    return {"after": _stops_up_to(route, step.position), "name": step.break_spec.name, **times}


def as_csv(report: PlanReport) -> Iterator[str]:
    """Yield the text of a plan as a `.csv` table with a row for each visit."""
    text = io.StringIO()
    table = csv.writer(text)
    records = report.records(has_extras=report.all_columns)
    table.writerow(map(escape_text, records[0] if records else VISIT_COLUMNS))
    verbatim = ("id", *TIME_COLUMNS) if report.has_times else ("id",)  # these need no more escaping
    for record in records:
        record["id"] = None if record["id"] is None else escape_text(record["id"])
        table.writerow(
            cell if name in verbatim else escape_cell(cell) for name, cell in record.items()
        )
    if not text.getvalue().isascii():
        yield "\ufeff"  # without a byte-order mark, Excel would not read it as UTF-8
    yield text.getvalue()
