"""A plan as `.sol`, `.json` and `.csv` text."""

import csv
import io
import json
import math
from collections.abc import Iterator

from filo2x.input.plans.stored import JSON_VERSION
from filo2x.model.parsing.values import plain
from filo2x.model.routes.route import Route, Step
from filo2x.plan.cell_text import as_field, as_text
from filo2x.plan.check import without_reloads
from filo2x.plan.evaluated import TIME_COLUMNS, VISIT_COLUMNS, Plan, vehicle_names

JSON_FORMAT = "filo2x-result"
_MOST_VEHICLE_LINES = 1_000_000


def as_sol(plan: Plan) -> Iterator[str]:
    """Where vehicles differ, route k is vehicle k's; or, if they cannot be counted, a line says."""
    routes, counts = (
        plan.itineraries,
        [math.inf if own.count is None else own.count for own in plan.instance.vehicles],
    )
    is_numbered = len(counts) > 1 and sum(counts) <= _MOST_VEHICLE_LINES
    if is_numbered:
        by_kind: list[list[list[int]]] = [[] for _ in counts]
        for each in plan.routes:
            by_kind[each.vehicle].append(list(each.itinerary))
        pairs = zip(by_kind, counts, strict=True)
        routes = [route for own, count in pairs for route in (*own, *[[]] * int(count - len(own)))]
    for number, route in enumerate(routes, 1):
        yield " ".join([f"Route #{number}:", *map(str, route)]) + "\n"
    if len(counts) > 1 and not is_numbered:
        yield f"Kinds {' '.join(map(str, plan.vehicles))}\n"
    yield f"Cost {plan.cost}\n"


def as_json(plan: Plan) -> Iterator[str]:
    instance, routes = plan.instance, without_reloads(plan.model, plan.itineraries)
    document = {
        "format": JSON_FORMAT,
        "format_version": JSON_VERSION,
        "instance": instance.name,
        "cost": plan.cost,
        "rounding": instance.rounding,
        **plan.details,
        "routes": routes,
    }
    if not isinstance(instance.ids, range):
        document["route_ids"] = [[instance.ids[stop] for stop in route] for route in routes]
    if plan.id_column:
        document |= {"id_column": plan.id_column, "other_names": plan.other_names()}
    if (day := plan.model.sheet.first_day) is not None:
        document["date"] = day.isoformat()
    if plan.now is not None:
        document["now"] = plan.model.shown_time(plan.now)
    if plan.faults:
        document["faults"] = [
            {"route": route, "position": f.node, "text": f.text} for route, f in plan.faults
        ]
    if plan.has_fleet:
        names = vehicle_names(instance)
        document["vehicles"] = [route.vehicle for route in plan.routes]
        document["vehicle_names"] = [names[route.vehicle] for route in plan.routes]
        document["route_depots"] = [(route.type.start, route.type.end) for route in plan.routes]
        document["route_costs"] = [plain(route.cost) for route in plan.routes]
    if plan.has_reloads:
        document["reloads"] = [_reloads(plan, route) for route in plan.routes]
    if plan.has_times:
        timetables = [plan.steps(route) for route in plan.routes]
        document["timetables"] = [
            dict(zip(TIME_COLUMNS, zip(*times, strict=True), strict=True))
            for times in ([plan.times(s) for s in steps if s.rest is None] for steps in timetables)
        ]
        if plan.has_breaks:
            document["breaks"] = [
                [_break(plan, route, step) for step in steps if step.rest is not None]
                for route, steps in zip(plan.routes, timetables, strict=True)
            ]
    if not plan.model.must_serve[plan.model.is_customer].all() or instance.prizes is not None:
        document["unserved"] = [
            {"position": stop, "id": instance.ids[stop], "reason": reason}
            for stop, reason in plan.unserved().items()
        ]
    yield json.dumps(document) + "\n"


def _stops_up_to(route: Route, at: int) -> int:
    return int(route.is_stop[: at + 1].sum())


def _reloads(plan: Plan, route: Route) -> list[dict[str, object]]:
    rows = (trip.start for trip in route.trips[1:])
    depots = {_stops_up_to(route, row): int(route.nodes[row]) for row in rows}
    return [
        {"after": after, "position": depot, "id": plan.instance.ids[depot]}
        for after, depot in depots.items()
    ]


def _break(plan: Plan, route: Route, step: Step) -> dict[str, object]:
    assert step.rest is not None
    times = dict(zip(TIME_COLUMNS, plan.times(step), strict=True))
    return {"after": _stops_up_to(route, step.at), "name": step.rest.name, **times}


def as_csv(plan: Plan) -> Iterator[str]:
    text = io.StringIO()
    table = csv.writer(text)
    records = plan.records(has_extras=plan.all_columns)
    table.writerow(map(as_text, records[0] if records else VISIT_COLUMNS))
    for record in records:
        record["id"] = None if record["id"] is None else as_text(record["id"])
        is_own = (name not in ("id", *TIME_COLUMNS * plan.has_times) for name in record)
        cells = zip(record.values(), is_own, strict=True)
        table.writerow(as_field(cell) if own else cell for cell, own in cells)
    if not text.getvalue().isascii():
        yield "\ufeff"  # or Excel would not read it as UTF-8
    yield text.getvalue()
