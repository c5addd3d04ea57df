"""A plan as `.sol`, `.json` and `.csv` text."""

import csv
import io
import json
from collections.abc import Iterator

from filo2x.formats.output.cells import as_field, as_text
from filo2x.formats.output.plan import VISIT_COLUMNS, Plan

JSON_FORMAT = "filo2x-result"
JSON_VERSION = 1


def as_sol(plan: Plan) -> Iterator[str]:
    for number, route in enumerate(plan.routes, 1):
        yield f"Route #{number}: {' '.join(map(str, route))}\n"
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
    yield json.dumps(document) + "\n"


def as_csv(plan: Plan) -> Iterator[str]:
    text = io.StringIO()
    table = csv.writer(text)
    own = plan.own_columns() if plan.all_columns else {}
    table.writerow([*VISIT_COLUMNS, *map(as_text, own)])
    ids = plan.instance.ids
    for trip in plan.trips():
        visits = zip(trip.stops, trip.loads, trip.distances, strict=False)
        for order, (stop, load, distance) in enumerate(visits, 1):
            cells = [trip.number, order, as_text(ids[stop]), f"{load:.15g}", f"{distance:.15g}"]
            table.writerow([*cells, *(as_field(column[stop]) for column in own.values())])
    if not text.getvalue().isascii():
        yield "\ufeff"  # or Excel would not read it as UTF-8
    yield text.getvalue()
