"""A plan as one web page that needs no network: `page.html`, two scripts, and the plan's data."""

import datetime
import html
import json
import math
import re
from collections.abc import Iterator
from importlib.resources import files

from filo2x.input.tables.grid import text_of
from filo2x.model.errors import InstanceError
from filo2x.model.notices import pluralize
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.output.driver_routes import DriverSheet
from filo2x.output.report import PlanReport, map_places, rounded
from filo2x.output.streets import street_lines

# TopPlusOpen, of Germany's federal mapping agency. Unlike OpenStreetMap's own servers, it asks for
# no Referer, which a page that is opened from a file does not send.
_TILES = "https://sgx.geodatenzentrum.de/wmts_topplus_open/tile/1.0.0/web/default/WEBMERCATOR/{z}/{y}/{x}.png"
_CREDIT = "Map: © BKG ({}) dl-de/by-2-0, TopPlusOpen; © OpenStreetMap contributors and others"


def check_tiles(tiles: str | None) -> None:
    """Raise if the address of map tiles is not an HTTP template, or if it holds a password."""
    if tiles is not None and re.match("[^/]*//[^/]*@", tiles):
        raise InstanceError("the address of the tiles has a password, which the page would show")
    if tiles is not None and not (
        re.match("https?://", tiles) and all(f"{{{each}}}" in tiles for each in "zxy")
    ):
        raise InstanceError(f"tiles must be like https://host/{{z}}/{{x}}/{{y}}.png, not {tiles!r}")


def as_page(report: PlanReport) -> Iterator[str]:
    check_tiles(report.tiles)
    instance, briefing, sheet = report.instance, DriverSheet(report), report.model.sheet
    places, streets = map_places(instance), street_lines(report)
    shown = {sheet.id_column, *(at for own in sheet.driver_columns.values() for at in own)}
    own = [at for at in range(len(sheet.headings)) if at not in shown]
    data = {
        "isGlobe": instance.latlon is not None,
        "hasClock": sheet.has_clock,
        "now": report.now,
        "tiles": report.tiles or _TILES,
        "credit": f"Map: {report.tiles.split('/')[2]}"
        if report.tiles
        else _CREDIT.format(datetime.date.today().year),
        "x": places[:, 0].tolist(),
        "y": places[:, 1].tolist(),
        "ids": list(map(str, instance.ids)),
        "columns": [(sheet.headings[at], list(map(text_of, sheet.columns[at]))) for at in own],
        "depots": instance.depots,
        "unserved": list(report.unserved().items()),
        "faults": [fault.text for _, fault in report.plan.rule_violations],
        "routes": [
            _route(briefing, route) | {"street": streets.get(route.number)}
            for route in report.routes
        ],
    }
    folder = files(__package__)
    parts = {
        "TITLE": html.escape(instance.name or "Routes"),
        "SUMMARY": html.escape(_summary(briefing)),
        "DATA": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        "SCRIPT": "".join(
            folder.joinpath(name).read_text("utf-8") for name in ("map.js", "page.js")
        ),
    }
    for at, piece in enumerate(
        re.split(r"\{\{(\w+)\}\}", folder.joinpath("page.html").read_text("utf-8"))
    ):
        yield parts[piece] if at % 2 else piece


def _summary(briefing: DriverSheet) -> str:
    report, units = briefing.report, briefing.units
    routes, left_out = report.routes, len(report.unserved())
    parts = [str(report.model.sheet.first_day or ""), pluralize(len(routes), "route")]
    parts += [
        pluralize(report.instance.num_customers - left_out, "stop"),
        f"{left_out:,} left out" * bool(left_out),
    ]
    distance = units.shown(sum(route.distance for route in routes))
    parts.append(f"distance {distance:,} {units.distance}".strip())
    if report.has_times and (waiting := round(sum(route.wait_duration for route in routes))):
        parts.append(f"waiting {waiting:,} {units.time}".strip())
    parts += [f"cost {rounded(report.plan.cost):,}"] * report.has_costs
    return " · ".join(filter(None, parts))


def _route(briefing: DriverSheet, route: EvaluatedRoute) -> dict[str, object]:
    """A visit is its node, its kind, its times, its windows, and then the texts of a `Visit`."""
    visits = [
        [
            step.node,
            step.kind,
            [round(time, 2) for time in (step.arrival, step.start, step.departure)],
            [[a, b if b < math.inf else None] for a, b in briefing.windows(step.node or 0)]
            if step.kind == "stop"
            else [],
            *texts,
        ]
        for step, *texts in briefing.rows(route)
    ]
    is_faulty = any(visit[-1] for visit in visits) or bool(briefing.report.violations_text(route))
    return {
        "title": briefing.title(route),
        "facts": briefing.summary(route),
        "isFaulty": is_faulty,
        "visits": visits,
    }
