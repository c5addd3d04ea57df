"""A plan as the workbook that a planner hands out: a summary, all visits, and drivers' pages."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import BinaryIO

import numpy as np

from filo2x.model.routes.route import Route
from filo2x.output.driver_routes import Briefing
from filo2x.output.driver_sheets import add_driver_sheets
from filo2x.output.sheets import SHARE, Line, add_sheet, new_book
from filo2x.plan.evaluated import Plan, Units, rounded, share_of, units_of, vehicle_names

_SHEET_ROWS = 1_048_575  # under the headings


def write_workbook(plan: Plan, file: BinaryIO) -> None:
    book, routes, briefing = new_book(), plan.routes, Briefing(plan)
    faulty = {number for number, _ in plan.faults}
    summary, total = (
        [_summary(plan, route.number, [route]) for route in routes],
        _summary(plan, "Total", routes),
    )
    headings = list(summary[0] if summary else total)
    lines = [
        Line([row.get(name) for name in headings], "faulty" if row["Route"] in faulty else "plain")
        for row in summary
    ]
    lines.append(Line([total.get(name) for name in headings], "strong"))
    add_sheet(book, "Summary", headings, iter(lines), is_centred=True)
    headings = _visit_headings(plan)
    own = plan.own_columns(headings)
    visits = _visits(briefing, list(own.values()))
    rows_in_all = sum(len(route.nodes) + len(route.type.breaks) for route in routes)
    for page in range(1 + max(0, rows_in_all - 1) // _SHEET_ROWS):
        name = f"Visits {page + 1}" if page else "Visits"
        add_sheet(book, name, [*headings, *own], islice(visits, _SHEET_ROWS))
    if unserved := plan.unserved():
        own = plan.own_columns(["Id", "Reason"])
        rows = (
            Line([plan.place_name(n), why, *(c[n] for c in own.values())])
            for n, why in unserved.items()
        )
        add_sheet(book, "Unserved", ["Id", "Reason", *own], rows)
    if plan.faults:
        rows = (Line([number, plan.place_name(f.node), f.text]) for number, f in plan.faults)
        add_sheet(book, "Broken rules", ["Route", "Stop", "Fault"], rows)
    add_driver_sheets(book, briefing)
    book.save(file)


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _load_headings(name: str, units: Units) -> list[str]:
    is_single = len(units.loads) == 1
    return [
        _with_unit(name, u or ("" if is_single else str(n))) for n, u in enumerate(units.loads, 1)
    ]


def _summary(plan: Plan, label: object, routes: list[Route]) -> dict[str, object]:
    """Of one route, or of all."""
    instance, units = plan.instance, units_of(plan.instance)
    loads = sum((route.delivered[-1] for route in routes), np.zeros(len(units.loads)))
    peaks = sum((route.peak for route in routes), np.zeros(len(units.loads)))
    room = sum((np.array(route.type.capacity) for route in routes), np.zeros(len(units.loads)))
    row: dict[str, object] = {"Route": label}
    if plan.has_fleet and label != "Total":
        own = routes[0].type
        row["Vehicle"] = vehicle_names(instance)[routes[0].vehicle]
        if drivers := plan.model.sheet.drivers:
            row["Driver"] = drivers.get(own.name)
        row["From"] = plan.place_name(own.start)
        row["To"] = plan.place_name(own.end)
    row["Stops"] = sum(len(route.stops) for route in routes)
    if plan.has_reloads:
        row["Trips"] = sum(len(route.trips) for route in routes)
    row |= zip(_load_headings("Load", units), map(rounded, loads), strict=True)
    row[SHARE] = round(share_of(peaks, room), 3)
    row[_with_unit("Distance", units.distance)] = units.shown(
        sum(route.distance for route in routes)
    )
    if plan.has_times:
        if label != "Total":
            row |= zip(("Leaves", "Ends"), map(_readable, plan.span(routes[0])), strict=True)
        row[_with_unit("Duration", units.time)] = rounded(sum(route.duration for route in routes))
        row[_with_unit("Waiting", units.time)] = rounded(sum(route.waiting for route in routes))
    if plan.has_prices:
        row["Cost"] = rounded(sum(route.cost for route in routes))
    return row


def _visit_headings(plan: Plan) -> list[str]:
    units = units_of(plan.instance)
    headings = ["Route", "Order", "Id", *["Vehicle"] * plan.has_fleet]
    if plan.has_breaks or plan.has_reloads:
        headings.append("Type")
    headings += ["State"] * (plan.now is not None) + ["Broken rule"] * bool(plan.faults)
    if plan.has_times:
        headings += ["Arrival", "Start of service", _with_unit("Waiting", units.time), "Departure"]
    if plan.model.stops.late_cost is not None:
        headings.append(_with_unit("Late", units.time))
    headings += _load_headings("Delivered so far", units)
    headings += _load_headings("Aboard", units) if plan.shows_aboard else []
    return headings + [_with_unit(name, units.distance) for name in ("Leg", "Distance so far")]


def _visits(briefing: Briefing, own: list[Sequence[object]]) -> Iterator[Line]:
    plan = briefing.plan
    units, names = units_of(plan.instance), vehicle_names(plan.instance)
    for route in plan.routes:
        driven = 0.0
        for step in plan.steps(route):
            order = None if step.node is None else step.at + 1 - route.first
            cells: list[object] = [route.number, order, plan.place_name(step.node)]
            cells += [names[route.vehicle]] if plan.has_fleet else []
            if plan.has_breaks or plan.has_reloads:
                name = step.rest.name if step.rest is not None else ""
                cells.append(f"{step.kind}: {name}" if name else step.kind)
            fault = "" if step.node is None else briefing.fault(route, step.node)
            fault = fault or briefing.fault(route) * (step.at == 0)
            cells += [plan.state(step)] * (plan.now is not None) + [fault] * bool(plan.faults)
            cells += map(_readable, plan.times(step))
            cells += (
                [rounded(plan.lateness(step))] if plan.model.stops.late_cost is not None else []
            )
            cells += map(rounded, route.delivered[max(step.at, 0)] * (step.at >= 0))
            cells += map(rounded, route.aboard_after(step).round(9)) if plan.shows_aboard else []
            cells += [units.shown(step.distance - driven), units.shown(step.distance)]
            driven = step.distance
            cells += [None if step.node is None else column[step.node] for column in own]
            yield Line(cells, "faulty" if fault else "plain" if step.kind == "stop" else "strong")


def _readable(time: str | float) -> str | float:
    return time if isinstance(time, str) else rounded(time)
