"""This module writes the lists of a plan's page as HTML, so that they need no script to be read.

Every text of the user's goes through `text` or `sentence`, which escape it.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape

import numpy as np

from filo2x.input.tables.grid import text_of
from filo2x.model.caching import cached_property
from filo2x.model.instance import vehicle_names
from filo2x.model.notices import pluralize
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.violations import UnservedReason
from filo2x.output.driver_routes import DriverRow, DriverSheet, Tag
from filo2x.output.fields import share_of_capacity
from filo2x.output.page_data import RouteData, color_of, mark_of, route_data
from filo2x.output.report import PlanReport, map_places
from filo2x.plan.comparison import Placement, StopChange

_MAX_NOTICES = 200  # the most lines of a list of broken rules or of changes
_SAMPLE_SIZE = 50  # stops from which it is judged what the ids are
_NAVIGATION = "https://www.google.com/maps/dir/?api=1&amp;destination="
# Six or more digits, with the signs that people write between them. " / " parts two numbers.
_PHONE_NUMBER = re.compile(r"(\+?\(?\d(?:(?:[ ().-]|/(?! )){0,3}\d){5,})", re.ASCII)
_is_plain = re.compile(r"[ A-Za-z0-9,.:()-]*").fullmatch  # whether a text needs no escaping
_HEADINGS = "<tr><th>No.<th>Time<th>Stop<th>Load<th>Phone<th>Notes"


def text(words: str) -> str:
    """Return a user's text as HTML. Its right-to-left letters cannot reorder what is around it."""
    if _is_plain(words):
        return words
    return escape(words) if words.isascii() else f"<bdi>{escape(words)}</bdi>"


def sentence(message: str) -> str:
    """Return a message as HTML, in which each name in quotes is a `text` of its own.

    A stop keeps only its id, since its position in the input would be taken for its number.
    """
    pieces = re.split(r"('[^']*')", re.sub(r"customer \d+ \(id ('[^']*')\)", r"\1", message))
    return "".join(text(piece) if at % 2 else escape(piece) for at, piece in enumerate(pieces))


def element(name: str, css_class: str, content: str) -> str:
    """Return an element of a class around some HTML, or "" if there is no content."""
    return f'<{name} class="{css_class}">{content}</{name}>' if content else ""


def tags_html(tags: Iterable[Tag]) -> str:
    """Return remarks as a row of small labels."""
    return "".join(
        f'<span class="tag {escape(kind)}">{text(words)}</span> ' for kind, words in tags
    )


class PageMarkup:
    """A `PageMarkup` writes the HTML of a plan's overview, and that of each of its routes."""

    def __init__(self, report: PlanReport, sheet: DriverSheet | None = None) -> None:
        self.report = report
        self.sheet = sheet or DriverSheet(report)

    def _names(self, stop: int) -> list[str]:
        """Return a stop's id and its name, with the one that people know it by last."""
        return self.sheet.names(stop)[:: -1 if self._has_names_as_ids else 1]

    @cached_property
    def _has_names_as_ids(self) -> bool:
        """Return whether the ids are customers' names, and the other names are orders' codes.

        Codes all have digits, and a larger share of them.
        """
        stops = np.flatnonzero(self.report.model.is_customer)[:_SAMPLE_SIZE].tolist()
        codes = [_digit_share(self.sheet.input_text(stop, "name")) for stop in stops]
        return all(codes) and sum(codes) > sum(
            _digit_share(self.report.place_name(s)) for s in stops
        )

    # The overview

    def overview(self) -> dict[str, str]:
        """Return the HTML of the totals, of the notices above the routes, and of what is below."""
        return {
            "totals": self.totals_html(),
            "notices": self._broken_rules() + self._changes() + self._left_out(),
            "idle": self._idle_vehicles(),
        }

    def totals(self) -> dict[str, str]:
        """Return the plan's totals as texts, by their labels. Drivers are not to see the cost."""
        report, units, routes = self.report, self.sheet.units, self.report.routes
        distance = units.shown(sum(route.distance for route in routes))
        totals = {
            "Routes": f"{len(routes):,}",
            "Stops": f"{report.plan.num_served:,}",
            "Distance": f"{distance:,} {units.distance}".strip(),
        }
        if report.has_times:
            duration = round(sum(route.duration for route in routes))
            in_hours = f"{duration // 60:,} h {duration % 60:02}"
            totals["Time"] = in_hours if report.model.sheet.has_clock else f"{duration:,}"
        if self._left_out_orders:
            totals["Not served"] = f"{len(self._left_out_orders):,}"
        return totals

    def totals_html(self) -> str:
        """Return the totals as the entries of a description list."""
        totals = self.totals().items()
        return "".join(f"<div><dt>{label}<dd>{text(value)}</div>" for label, value in totals)

    def _broken_rules(self) -> str:
        """Return the notice that lists the broken rules, each with its vehicle and a link to it."""
        violations, lines = self.report.plan.rule_violations, []
        routes = {route.number: route for route in self.report.routes}
        for number, violation in violations[:_MAX_NOTICES]:
            line = sentence(violation.text)
            if number is not None:
                crew = self.sheet.crew(routes[number])
                line = _link(f"route-{number}", f"<b>{text(crew[0])}:</b> {line}" if crew else line)
            lines.append(line)
        return _notice("faults", "Broken rules", lines, len(violations))

    def _changes(self) -> str:
        """Return the notice of the routes that are gone, and the stops that came, went or moved."""
        if (comparison := self.report.comparison) is None:
            return ""
        lines = [
            f"<div>{tags_html([Tag('removed', 'no route')])}<b>{text(self._former(before))}</b> "
            f"<small>had {pluralize(len(before.stops), 'stop')}</small></div>"
            for before, after in comparison.route_pairs
            if before is not None and after is None
        ]
        changes = [change for change in comparison.stop_changes if change.kind != "reordered"]
        count = len(lines) + len(changes)
        lines += map(self._change_line, changes[:_MAX_NOTICES])
        return _notice("changes", "What changed", lines, count)

    def _former(self, route: EvaluatedRoute) -> str:
        """Return the name of a route of the earlier plan, whose number another may have now."""
        label = self.sheet.label(route)
        return f"Earlier route {route.number}" if label == f"Route {route.number}" else label

    def node_now(self, old: Placement) -> int:
        """Return the node for a stop of the earlier plan, which may split its orders otherwise."""
        ids, model = self.report.model.ids, old.route.model
        if (order := model.order_of(old.stop)) == old.stop or model.ids[old.stop] not in ids:
            return order
        return ids.index(model.ids[old.stop])

    def _change_line(self, change: StopChange) -> str:
        """Return a stop's name and what became of it, as a link to where it is now."""
        before, after, label = change.before, change.after, self.sheet.label
        place = after or before
        assert place is not None
        stop = place.stop
        if after is None:
            stop = self.node_now(place)
            tag, target = Tag("removed", "taken off"), f"unserved-{stop}"
            words = text(label(place.route))
        elif before is None:
            tag, target = Tag("new", "new"), _row_id(after.route.number, stop)
            words = text(label(after.route))
        else:
            tag, target = Tag("moved", "moved"), _row_id(after.route.number, stop)
            words = f"{text(label(before.route))} → {text(label(after.route))}"
        name = _name(self._names(stop))
        return _link(target, f"{tags_html([tag])}<span>{name}</span> <small>{words}</small>")

    @cached_property
    def _left_out_orders(self) -> list[list[int]]:
        """Return each order that is left out: one stop, or a shipment's pickup and delivery."""
        model, missing = self.report.model, self.report.explanations
        is_pickup, orders = model.stops.is_pickup, []
        for stop in missing:
            partner = int(model.partner[stop])
            if partner == stop or partner not in missing:
                orders.append([stop])
            elif is_pickup is not None and is_pickup[stop]:
                orders.append([stop, partner])
        return orders

    @property
    def unserved(self) -> list[int]:
        """Return the stops that are left out, to be marked on the map.

        A row with no place has a status that says so, and a depot's coordinates. It is omitted.
        """
        places, depots = map_places(self.report.instance), list(self.report.instance.depots)
        return [
            stop
            for stop, why in self.report.explanations.items()
            if why.reason != UnservedReason.STATUS or (places[depots] != places[stop]).any(1).all()
        ]

    def _left_out(self) -> str:
        """Return the notice that lists the orders that are left out, each with the reason."""
        sheet, why, lines = self.sheet, self.report.explanations, []
        stops = list(why)
        loads = dict(zip(stops, sheet.load_texts(np.array(stops, dtype=np.int64)), strict=True))
        for order in self._left_out_orders:
            ends = "".join(
                f'<div class="unserved" id="unserved-{stop}" data-stop="{stop}">'
                f'<span class="badge unserved">\N{MULTIPLICATION SIGN}</span><div class="place">'
                f"{_place(self._names(stop), sheet.input_text(stop, 'address'))}</div>"
                f'<div class="when"><b>{text(loads[stop])}</b>'
                f"<small>{sheet.windows_text(stop)}</small></div></div>"
                for stop in order
            )
            tags, reason = tags_html(sheet.stop_tags(order[-1])), sentence(str(why[order[-1]]))
            lines.append(f'{ends}<p class="reason">{tags}{reason}</p>')
        return _notice("left-out", "Not served", lines, len(lines))

    def _idle_vehicles(self) -> str:
        """Return a card for each vehicle that is out of service and has no route."""
        report, names = self.report, vehicle_names(self.report.instance)
        tag = tags_html([Tag("removed", "out of service")])
        return "".join(
            f'<li class="card idle"><div><span class="badge">\N{EN DASH}</span>'
            f'<h3>{text(names[index])}</h3><p class="tags">{tag}</p></div></li>'
            for index, vehicle in enumerate(report.model.types)
            if vehicle.spec.status == "out of service" and index not in report.plan.vehicle_types
        )

    # A route

    def route(self, route: EvaluatedRoute) -> tuple[str, str, RouteData]:
        """Return the HTML of a route's card in the overview, that of its sheet, and its data."""
        sheet, number = self.sheet, route.number
        rows = list(sheet.rows(route))
        crew = " · ".join(map(text, sheet.crew(route)))
        about = " · ".join(filter(None, [crew and f"Route {number}", sheet.date(route)]))
        head = (
            f'<span class="badge">{number}</span>'
            f"<h3>{crew or f'Route {number}'} {element('small', 'about', about)}</h3>"
            f'<p class="facts">{self.facts_html(route)}</p>'
            f"{element('p', 'tags', tags_html(self.route_tags(route, rows)))}"
        )
        attributes = f'data-route="{number}" style="--color:{color_of(route)}"'
        card = f'<li class="card" {attributes}><a href="#route-{number}">{head}'
        card += f"{self._load_meter(route)}</a></li>"
        faults = element("p", "fault", sentence(self.report.violations_text(route)))
        section = (
            f'<section class="route" id="route-{number}" {attributes}><table><thead>'
            f'<tr><th colspan="6" class="route-head"><div>{head}{faults}</div>{_HEADINGS}<tbody>'
            f"{''.join(self._row(route, row) for row in rows)}"
            f"{self._taken_off(route)}</table></section>"
        )
        return card, section, route_data(sheet, route, rows)

    def facts_html(self, route: EvaluatedRoute) -> str:
        """Return the parts of a route's summary."""
        return " ".join(f"<span>{text(fact)}</span>" for fact in self.sheet.summary(route).values())

    def route_tags(self, route: EvaluatedRoute, rows: Sequence[DriverRow]) -> Iterator[Tag]:
        """Yield the remarks on a whole route: its vehicle's status, and counts of stops' tags."""
        if route.vehicle_type.spec.status == "out of service":
            yield Tag("removed", "out of service")
        if faults := self._fault_counts[route.number]:
            yield Tag("fault", pluralize(faults, "broken rule"))
        counts = Counter(tag.kind for row in rows for tag in row.tags)
        for kind in ("done", "failed", "late", "new", "moved", "reordered"):
            if counts[kind]:
                yield Tag(kind, f"{counts[kind]:,} {kind}")
        if lost := self.lost_stops.get(route.number):
            yield Tag("removed", f"{len(lost):,} taken off")

    @cached_property
    def _fault_counts(self) -> Counter[int | None]:
        """Return the number of broken rules by route number."""
        return Counter(number for number, _ in self.report.plan.rule_violations)

    @cached_property
    def lost_stops(self) -> Mapping[int, list[StopChange]]:
        """Return by route number the stops that only the earlier plan gave its vehicle."""
        if (comparison := self.report.comparison) is None:
            return {}
        numbers = {before: after.number for before, after in comparison.route_pairs if after}
        lost: dict[int, list[StopChange]] = {}
        for change in comparison.stop_changes:
            if change.kind != "reordered" and change.before and change.before.route in numbers:
                lost.setdefault(numbers[change.before.route], []).append(change)
        return lost

    def _taken_off(self, route: EvaluatedRoute) -> str:
        """Return the foot of a route's table, which lists the stops that it no longer has."""
        lost = self.lost_stops.get(route.number, [])
        lines = [self._change_line(change) for change in lost[:_MAX_NOTICES]]
        notice = _notice("changes", "No longer on this route", lines, len(lost))
        return notice and f'<tfoot><tr><td colspan="6">{notice}</tfoot>'

    def _load_meter(self, route: EvaluatedRoute) -> str:
        """Return a bar that shows how full a route's vehicle gets, or "" if there are no loads."""
        if not self.report.has_loads:
            return ""
        share = min(1, share_of_capacity([route]))
        return f'<span class="meter"><span style="width:{share:.0%}"></span></span>'

    def _row(self, route: EvaluatedRoute, row: DriverRow) -> str:
        """Return one line of a route's table. A cell ends where the next one begins."""
        kind, node = row.step.kind, row.step.node
        attributes, mark = "", mark_of(row)
        notes = tags_html(row.tags) + element("p", "note", text(row.note))
        notes += element("p", "fault", row.violation and sentence(row.violation))
        if kind == "stop" and node is not None:
            attributes = f' id="{_row_id(route.number, node)}" data-stop="{node}"'
            place, notes = _place(self._names(node), row.address), notes + self._other_cells(node)
        else:
            place = _place([*row.names[-1:], row.step.type.title()], row.address)
        is_bare = row.load[:1].isdigit() and not any(self.sheet.units.loads)
        goods = f"deliver {row.load}" if is_bare else row.load
        line = (
            f'<tr class="{kind} {mark}"{attributes}>'
            f'<td class="no"><span class="badge {kind} {mark}">{row.number or ""}</span>'
            f'<td class="when">{self.time_html(row)}{element("small", "window", row.window)}'
            f'<td class="place">{place}<td class="goods">{text(goods)}'
            f'<td class="contact">{_phone_links(row.phone)}{self._navigation_link(row)}'
            f'<td class="notes">{notes}'
        )
        return line + self._load_list(row) if row.load_list else line

    def time_html(self, row: DriverRow) -> str:
        """Return the time at which a step starts."""
        return f"<b>{row.time}</b>"

    def _load_list(self, row: DriverRow) -> str:
        """Return a line of a route's table that lists the goods to load for a trip."""
        items = "".join(
            f"<li><b>{number}</b> <span>{text(self.report.place_name(stop))}</span> {text(goods)}"
            for number, stop, goods in row.load_list
        )
        summary = f"Load list for {pluralize(len(row.load_list), 'stop')}"
        details = f"<details open><summary>{summary}</summary><ol>{items}</ol></details>"
        return f'<tr class="load-list"><td colspan="6">{details}'

    def _other_cells(self, node: int) -> str:
        """Return a stop's cells in those of the user's columns that its line shows nowhere else."""
        sheet = self.report.model.sheet
        cells = [
            f"{text(sheet.headings[column])}: {text(cell)}"
            for column in sheet.driver_columns.get("other", ())
            if (cell := text_of(sheet.columns[column][node]))
        ]
        return element("small", "other", " · ".join(cells))

    def _navigation_link(self, row: DriverRow) -> str:
        """Return a link that opens directions to a step's place, or "" if it has no degrees."""
        latlon, node = self.report.instance.latlon, row.step.node
        if latlon is None or node is None:
            return ""
        lat, lon = latlon[node].tolist()
        place = f"{lat:.6f},{(lon + 540) % 360 - 180:.6f}"
        return f'<a class="navigate" href="{_NAVIGATION}{place}" target="_blank">Navigate</a>'


def _row_id(number: int, stop: int) -> str:
    """Return the id of a stop's line in the table of the route with that number."""
    return f"route-{number}-stop-{stop}"


def _digit_share(words: str) -> float:
    """Return the share of a text's characters that are digits."""
    return sum(map(str.isdigit, words)) / max(len(words), 1)


def _name(names: Sequence[str]) -> str:
    """Return the last of a place's names in bold, and the first after it if there are two."""
    first = f" <small>{text(names[0])}</small>" if len(names) > 1 else ""
    return f"<b>{text(names[-1])}</b>{first}" if names else ""


def _place(names: Sequence[str], address: str) -> str:
    """Return a place's names, and its address on a line below them."""
    return f"{_name(names)} {element('p', 'address', text(address))}"


def _phone_links(phone: str) -> str:
    """Return a text in which each telephone number is a link that calls it."""
    if not phone:
        return ""
    html = ""
    for index, piece in enumerate(_PHONE_NUMBER.split(phone)):
        if index % 2 == 0:
            html += element("span", "phone-note", text(piece.strip(" ,;/")))
            continue
        dialled = piece.replace("(0)", "") if piece.startswith("+") else piece
        digits = re.sub(r"[ ()./-]", "", dialled)
        html += f'<a class="call" href="tel:{digits}" dir="ltr">{escape(piece)}</a>'
    return html


def _link(target: str, content: str) -> str:
    """Return some HTML as a link to the element with the id `target`."""
    return f'<a href="#{target}">{content}</a>'


def _notice(css_class: str, heading: str, lines: Sequence[str], count: int) -> str:
    """Return a list that can be folded, with the first `lines` of `count`; or "" if it has none."""
    if not count:
        return ""
    more = [f"and {count - len(lines):,} more"] if count > len(lines) else []
    items = "".join(f"<li>{line}</li>" for line in [*lines, *more])
    summary = f'<summary>{heading} <span class="count">{count:,}</span></summary>'
    return f'<details class="notice {css_class}" open>{summary}<ul>{items}</ul></details>'
