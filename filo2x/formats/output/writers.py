"""A plan as `.sol`, `.json` and `.csv` text."""

import csv
import io
import json
import re
from collections.abc import Iterator

from filo2x.formats.output.plan import Plan

JSON_FORMAT = "filo2x-result"
JSON_VERSION = 1

# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NOT_TEXT = re.compile(
    rf"[\s']*[=+\-@].*|[\t\r'#].*|true|false|(?=.*\d)(?:[\d\s.,:/%$€£()+\-]|{_MONTH}|[ap]m|e)+",
    re.IGNORECASE | re.DOTALL,
)
_SAFE_INTEGER = re.compile(r"0|[1-9][0-9]{0,10}")  # shown just as it is written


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
    table.writerow(["route", "order", "id", "load", "distance"])
    ids = plan.instance.ids
    for trip in plan.trips():
        table.writerows(
            (trip.number, order, _as_text(ids[stop]), f"{load:.15g}", f"{distance:.15g}")
            for order, (stop, load, distance) in enumerate(
                zip(trip.stops, trip.loads, trip.distances, strict=False), 1
            )
        )
    if not text.getvalue().isascii():
        yield "\ufeff"  # or Excel would not read it as UTF-8
    yield text.getvalue()


def _as_text(id_: str | int) -> str:
    text = str(id_)
    return f"'{text}" if not _SAFE_INTEGER.fullmatch(text) and _NOT_TEXT.fullmatch(text) else text
