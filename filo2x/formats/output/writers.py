"""A plan as `.sol`, `.json` and `.csv` text."""

import csv
import io
import json
from collections.abc import Iterator

from filo2x.formats.output.cells import as_field, as_text
from filo2x.formats.output.plan import TIME_COLUMNS, VISIT_COLUMNS, Plan, vehicle_names
from filo2x.model.instance import terms_of
from filo2x.model.values import plain

JSON_FORMAT = "filo2x-result"
JSON_VERSION = 1
_MOST_VEHICLE_LINES = 1_000_000


def as_sol(plan: Plan) -> Iterator[str]:
    """Where vehicles differ, route k is vehicle k's; or, if they cannot be counted, a line says."""
    routes, counts = plan.routes, [kind.count for kind in terms_of(plan.instance)]
    is_numbered = len(counts) > 1 and sum(counts) <= _MOST_VEHICLE_LINES
    if is_numbered:
        by_kind: list[list[list[int]]] = [[] for _ in counts]
        for trip in plan.trips():
            by_kind[trip.vehicle].append(list(trip.stops))
        pairs = zip(by_kind, counts, strict=True)
        routes = [route for own, count in pairs for route in (*own, *[[]] * int(count - len(own)))]
    for number, route in enumerate(routes, 1):
        yield " ".join([f"Route #{number}:", *map(str, route)]) + "\n"
    if len(counts) > 1 and not is_numbered:
        yield f"Kinds {' '.join(map(str, plan.vehicles))}\n"
    yield f"Cost {plan.cost}\n"


def as_json(plan: Plan) -> Iterator[str]:
    instance = plan.instance
    document = {
        "format": JSON_FORMAT,
        "format_version": JSON_VERSION,
        "instance": instance.name,
        "cost": plan.cost,
        "rounding": instance.rounding,
        **plan.details,
        "routes": plan.routes,
    }
    if not isinstance(instance.ids, range):
        document["route_ids"] = [[instance.ids[stop] for stop in route] for route in plan.routes]
    if plan.has_fleet:
        names = vehicle_names(instance)
        document["vehicles"] = [trip.vehicle for trip in plan.trips()]
        document["vehicle_names"] = [names[trip.vehicle] for trip in plan.trips()]
        document["route_depots"] = [(trip.terms.start, trip.terms.end) for trip in plan.trips()]
        document["route_costs"] = [plain(trip.cost) for trip in plan.trips()]
    if plan.has_times:
        document["timetables"] = [
            dict(zip(TIME_COLUMNS, zip(*plan.times(trip), strict=True), strict=True))
            for trip in plan.trips()
        ]
    if instance.prizes is not None or instance.allow_unserved:
        document["unserved"] = [
            {"position": stop, "id": instance.ids[stop], "reason": reason}
            for stop, reason in plan.unserved().items()
        ]
    yield json.dumps(document) + "\n"


def as_csv(plan: Plan) -> Iterator[str]:
    text = io.StringIO()
    table = csv.writer(text)
    records = plan.records(has_extras=plan.all_columns)
    table.writerow(map(as_text, records[0] if records else VISIT_COLUMNS))
    for record in records:
        record["id"] = as_text(record["id"])
        is_own = (name not in ("id", *TIME_COLUMNS * plan.has_times) for name in record)
        cells = zip(record.values(), is_own, strict=True)
        table.writerow(as_field(cell) if own else cell for cell, own in cells)
    if not text.getvalue().isascii():
        yield "\ufeff"  # or Excel would not read it as UTF-8
    yield text.getvalue()
