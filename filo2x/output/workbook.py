"""This module writes the workbook that a planner hands out: totals, visits and drivers' pages."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import BinaryIO

import numpy as np

from filo2x.model.instance import vehicle_names
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.output.driver_routes import DriverSheet
from filo2x.output.driver_sheets import add_driver_sheets
from filo2x.output.report import PlanReport, Units, rounded, share_of, units_of
from filo2x.output.sheets import SHARE_HEADING, RowStyle, SheetRow, add_sheet, new_book

_SHEET_ROWS = 1_048_575  # the most rows that an Excel sheet holds below its headings


def write_workbook(report: PlanReport, file: BinaryIO) -> None:
    """Write a plan as an `.xlsx` workbook.

    Its sheets are Summary, Visits (several, if one cannot hold all rows), Unserved and Broken
    rules (each only if there are any), and a page for each driver.
    """
    book, routes, driver_sheet = new_book(), report.routes, DriverSheet(report)
    infeasible = {number for number, _ in report.plan.rule_violations}
    summaries = [_summary(report, route.number, [route]) for route in routes]
    total = _summary(report, "Total", routes)
    headings = list(summaries[0] if summaries else total)
    summary_rows = [
        SheetRow(
            list(map(row.get, headings)), "violation" if row["Route"] in infeasible else "plain"
        )
        for row in summaries
    ]
    summary_rows.append(SheetRow(list(map(total.get, headings)), "strong"))
    add_sheet(book, "Summary", headings, iter(summary_rows), is_centred=True)
    headings = _visit_headings(report)
    user_columns = report.own_columns(headings)
    visits = _visit_rows(driver_sheet, list(user_columns.values()))
    num_rows = sum(len(route.nodes) + len(route.vehicle_type.breaks) for route in routes)
    for page in range(1 + max(0, num_rows - 1) // _SHEET_ROWS):
        name = f"Visits {page + 1}" if page else "Visits"
        add_sheet(book, name, [*headings, *user_columns], islice(visits, _SHEET_ROWS))
    if unserved := report.unserved():
        user_columns = report.own_columns(["Id", "Reason"])
        rows = (
            SheetRow(
                [report.place_name(stop), reason, *(cells[stop] for cells in user_columns.values())]
            )
            for stop, reason in unserved.items()
        )
        add_sheet(book, "Unserved", ["Id", "Reason", *user_columns], rows)
    if report.plan.rule_violations:
        rows = (
            SheetRow([number, report.place_name(v.node), v.text])
            for number, v in report.plan.rule_violations
        )
        add_sheet(book, "Broken rules", ["Route", "Stop", "Fault"], rows)
    add_driver_sheets(book, driver_sheet)
    book.save(file)


def _with_unit(name: str, unit: str) -> str:
    """Return a heading such as "Load (kg)", or just the name if the unit is empty."""
    return f"{name} ({unit})" if unit else name


def _load_headings(name: str, units: Units) -> list[str]:
    """Return a heading for each load dimension: "Load (kg)", or "Load (2)" if it has no unit."""
    if len(units.loads) == 1:
        return [_with_unit(name, units.loads[0])]
    return [_with_unit(name, unit or str(number)) for number, unit in enumerate(units.loads, 1)]


def _summary(report: PlanReport, label: object, routes: list[EvaluatedRoute]) -> dict[str, object]:
    """Return a row of the Summary sheet as cells by heading, with the totals of `routes`.

    The `label` is the number of the one route in `routes`, or "Total" for all routes of the plan.
    """
    instance, units = report.instance, units_of(report.instance)
    loads = sum((route.delivered[-1] for route in routes), np.zeros(len(units.loads)))
    peaks = sum((route.peak_load for route in routes), np.zeros(len(units.loads)))
    capacity = sum(
        (np.array(route.vehicle_type.capacity) for route in routes), np.zeros(len(units.loads))
    )
    row: dict[str, object] = {"Route": label}
    if report.has_fleet and label != "Total":
        vehicle_type = routes[0].vehicle_type
        row["Vehicle"] = vehicle_names(instance)[routes[0].type_index]
        if drivers := report.model.sheet.drivers:
            row["Driver"] = drivers.get(vehicle_type.name)
        row["From"] = report.place_name(vehicle_type.start)
        row["To"] = report.place_name(vehicle_type.end)
    row["Stops"] = sum(len(route.stops) for route in routes)
    if report.has_reloads:
        row["Trips"] = sum(len(route.trips) for route in routes)
    row |= zip(_load_headings("Load", units), map(rounded, loads), strict=True)
    row[SHARE_HEADING] = round(share_of(peaks, capacity), 3)
    distance = sum(route.distance for route in routes)
    row[_with_unit("Distance", units.distance)] = units.shown(distance)
    if report.has_times:
        if label != "Total":
            row |= zip(("Leaves", "Ends"), map(_readable, report.span(routes[0])), strict=True)
        row[_with_unit("Duration", units.time)] = rounded(sum(route.duration for route in routes))
        row[_with_unit("Waiting", units.time)] = rounded(
            sum(route.wait_duration for route in routes)
        )
    if report.has_prices:
        row["Cost"] = rounded(sum(route.cost for route in routes))
    return row


def _visit_headings(report: PlanReport) -> list[str]:
    """Return the headings of the Visits sheet, without those of the user's input columns."""
    units = units_of(report.instance)
    headings = ["Route", "Order", "Id"]
    headings += ["Vehicle"] if report.has_fleet else []
    if report.has_breaks or report.has_reloads:
        headings.append("Type")
    headings += ["State"] if report.now is not None else []
    headings += ["Broken rule"] if report.plan.rule_violations else []
    if report.has_times:
        headings += ["Arrival", "Start of service", _with_unit("Waiting", units.time), "Departure"]
    if report.model.stops.late_cost is not None:
        headings.append(_with_unit("Late", units.time))
    headings += _load_headings("Delivered so far", units)
    headings += _load_headings("Aboard", units) if report.shows_aboard else []
    return headings + [_with_unit(name, units.distance) for name in ("Leg", "Distance so far")]


def _visit_rows(
    driver_sheet: DriverSheet, user_columns: list[Sequence[object]]
) -> Iterator[SheetRow]:
    """Yield the rows of the Visits sheet: one for each start, stop, reload, break and end.

    Each row ends with the node's cells from `user_columns`, the columns of the input table.
    """
    report = driver_sheet.plan
    units, names = units_of(report.instance), vehicle_names(report.instance)
    for route in report.routes:
        previous_distance = 0.0
        for step in report.steps(route):
            order = None if step.node is None else step.position + 1 - route.offset
            cells: list[object] = [route.number, order, report.place_name(step.node)]
            cells += [names[route.type_index]] if report.has_fleet else []
            if report.has_breaks or report.has_reloads:
                name = step.break_spec.name if step.break_spec is not None else ""
                cells.append(f"{step.kind}: {name}" if name else step.kind)
            violation = "" if step.node is None else driver_sheet.violations_text(route, step.node)
            if (
                not violation and step.position == 0
            ):  # a violation by the whole route goes in its first row
                violation = driver_sheet.violations_text(route)
            cells += [report.state(step)] if report.now is not None else []
            cells += [violation] if report.plan.rule_violations else []
            cells += map(_readable, report.times(step))
            if report.model.stops.late_cost is not None:
                cells.append(rounded(report.lateness(step)))
            delivered = (
                route.delivered[step.position] if step.position >= 0 else np.zeros(len(units.loads))
            )
            cells += map(rounded, delivered)
            cells += map(rounded, route.load_after(step).round(9)) if report.shows_aboard else []
            cells += [units.shown(step.distance - previous_distance), units.shown(step.distance)]
            previous_distance = step.distance
            cells += [None if step.node is None else column[step.node] for column in user_columns]
            style: RowStyle = "plain" if step.kind == "stop" else "strong"
            yield SheetRow(cells, "violation" if violation else style)


def _readable(time: str | float) -> str | float:
    """Return a time for a cell: a number is rounded, and a text such as "08:30" is unchanged."""
    return time if isinstance(time, str) else rounded(time)
