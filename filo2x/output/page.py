"""This module writes a plan as one web page, which loads nothing unless its reader asks.

The page is `static/page.html`, filled with the lists of `page_markup.py`, the data of
`page_data.py`, and the styles and scripts in `static/`.
"""

import base64
import datetime
import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from importlib.resources import files
from importlib.resources.abc import Traversable

from filo2x.model.errors import InstanceError
from filo2x.output.page_data import RouteData, axis_data, place_data
from filo2x.output.page_markup import PageMarkup, sentence, text
from filo2x.output.report import PlanReport
from filo2x.output.streets import base_map, street_lines

_STATIC = files(__package__) / "static"
STYLES = [_STATIC / name for name in ("page.css", "map.css", "timeline.css", "print.css")]
# The modules that define the class `Page`. Each imports only from those before it.
SCRIPTS = [
    _STATIC / name
    for name in (
        "dom.js",
        "tiles.js",
        "markers.js",
        "basemap.js",
        "map.js",
        "timeline.js",
        "sheets.js",
        "page.js",
    )
]
# It runs before the lists are read, so that the browser need not lay out those that are hidden.
_FIRST_SCRIPT = 'document.documentElement.className = "has-script"'
# TopPlusOpen, of Germany's federal mapping agency. Unlike OpenStreetMap's own servers, it asks for
# no Referer, which a page that is opened from a file does not send.
_TILES = "https://sgx.geodatenzentrum.de/wmts_topplus_open/tile/1.0.0/web/default/WEBMERCATOR/{z}/{y}/{x}.png"
_CREDIT = (
    '© <a href="https://www.bkg.bund.de">BKG</a> ({year}) '
    '<a href="https://www.govdata.de/dl-de/by-2-0">dl-de/by-2-0</a>, <a href="https://sgx.geodatenzentrum'
    '.de/web_public/gdz/datenquellen/Datenquellen_TopPlusOpen.html">data sources</a>, '
    '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors'
)


def check_tiles(tiles: str | None) -> None:
    """Raise if the address of map tiles is not an HTTP template, or if it holds a password."""
    if tiles is not None and re.match("[^/]*//[^/]*@", tiles):
        raise InstanceError("the address of the tiles has a password, which the page would show")
    if tiles is not None and not (
        re.match("https?://", tiles) and all(f"{{{each}}}" in tiles for each in "zxy")
    ):
        raise InstanceError(f"tiles must be like https://host/{{z}}/{{x}}/{{y}}.png, not {tiles!r}")


def as_page(report: PlanReport) -> Iterator[str]:
    """Yield the text of a plan's web page."""
    markup, streets = PageMarkup(report), street_lines(report)
    cards, sections, routes = [], [], list[RouteData]()
    for route in report.routes:
        card, section, data = markup.route(route)
        cards.append(card)
        sections.append(section)
        routes.append(data | {"street": streets.get(route.number)})
    parts = markup.overview() | {"cards": "".join(cards), "routes": "".join(sections)}
    view = {"routes": routes, "unserved": markup.unserved, "axis": axis_data(markup.sheet)}
    return filled_page(report, parts, {"view": view}, [*SCRIPTS, _STATIC / "main.js"], STYLES)


def filled_page(
    report: PlanReport,
    parts: Mapping[str, str],
    data: Mapping[str, object],
    scripts: Sequence[Traversable],
    styles: Sequence[Traversable],
) -> Iterator[str]:
    """Yield the text of `page.html`, with the HTML of `parts` in the fields that have their names.

    A field that has no part stays empty. The scripts get `data`, and the places of the plan.
    """
    check_tiles(report.tiles)
    credit = _CREDIT.format(year=datetime.date.today().year)
    data = {**place_data(report), "tiles": report.tiles or _TILES, **data}
    data["baseMap"] = base_map(report)
    script = _one_script(scripts)
    fields = {
        "title": escape(report.instance.name or "Routes"),
        "date": str(report.model.sheet.first_day or ""),
        "credit": f"Map: {text(report.tiles.split('/')[2])}" if report.tiles else credit,
        "data": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        "style": "".join(path.read_text("utf-8") for path in styles),
        "script": script,
        "first_script": _FIRST_SCRIPT,
        "hashes": f"{_hash_source(_FIRST_SCRIPT)} {_hash_source(script)}",
    }
    return _filled("page.html", {**fields, **parts})


def as_failure_page(heading: str, causes: Iterable[str]) -> Iterator[str]:
    """Yield the text of a page that has no routes, and says why. It takes an older page's place."""
    items = "".join(f"<li>{sentence(cause)}</li>" for cause in causes)
    style = (_STATIC / "page.css").read_text("utf-8")
    return _filled("failure.html", {"heading": escape(heading), "causes": items, "style": style})


def _filled(name: str, fields: Mapping[str, str]) -> Iterator[str]:
    """Yield the pieces of a template in `static/`, with each {{field}} replaced or left empty."""
    pieces = re.split(r"\{\{(\w+)\}\}", (_STATIC / name).read_text("utf-8"))
    for index, piece in enumerate(pieces):
        yield fields.get(piece, "") if index % 2 else piece


def _hash_source(script: str) -> str:
    """Return the entry of a content security policy that lets the browser run just this script."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _one_script(modules: Sequence[Traversable]) -> str:
    """Join JavaScript modules into one, since a page that is opened from a file can import none.

    Their imports are dropped, so no two modules may define the same name at their top level.
    """
    source = "".join(path.read_text("utf-8") for path in modules)
    return re.sub(r"^import [^;]*;\n|^export ", "", source, flags=re.MULTILINE)
