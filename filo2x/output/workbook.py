"""This module writes the workbook that a planner hands out: totals, visits and drivers' pages."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import BinaryIO

from filo2x.input.plans.record import RECORD
from filo2x.output.driver_routes import DriverSheet
from filo2x.output.driver_sheets import add_driver_sheets
from filo2x.output.fields import (
    Item,
    PlanField,
    StepRow,
    part_fields,
    readable,
    route_fields,
    share_of_capacity,
    step_fields,
    step_rows,
    unserved_fields,
)
from filo2x.output.json_plan import record_cells
from filo2x.output.report import PlanReport, cell_of, units_of
from filo2x.output.sheets import (
    ExcelBook,
    RowStyle,
    SheetRow,
    add_hidden_sheet,
    add_sheet,
    new_book,
)
from filo2x.plan.promises import broken_stops, planned_starts, promised_stops

_SHEET_ROWS = 1_048_575  # the most rows that an Excel sheet holds below its headings
_MAX_STOPS_IN_MEMORY = 20_000  # with more stops, finished rows go to temporary files


def write_workbook(report: PlanReport, file: BinaryIO) -> None:
    """Write a plan as an `.xlsx` workbook.

    Its sheets are Summary, Visits (several, if one cannot hold all rows), Promises, Unserved and
    Broken rules (each only if there are any), and a page for each driver, unless the plan has over
    50,000 stops. A last, hidden sheet holds the plan's record.
    """
    with new_book(is_large=report.model.num_customers > _MAX_STOPS_IN_MEMORY) as book:
        _add_summary(book, report)
        _add_visits(book, report)
        _add_promises(book, report)
        if stops := report.explanations:
            headings, rows = _table(report, unserved_fields(report), stops, int, lambda _: "plain")
            add_sheet(book, "Unserved", headings, rows)
        if report.plan.rule_violations:
            rows = (
                SheetRow([number, report.place_name(v.node), v.text])
                for number, v in report.plan.rule_violations
            )
            add_sheet(book, "Broken rules", ["Route", "Stop", "Violation"], rows)
        add_driver_sheets(book, DriverSheet(report))
        add_hidden_sheet(book, RECORD, record_cells(report))
        book.save(file)


def _add_summary(book: ExcelBook, report: PlanReport) -> None:
    """Add the Summary sheet: a row for each route, and one with the totals.

    A route that breaks a rule is marked red.
    """
    routes, units = report.routes, units_of(report.instance)
    fields = [field for field in route_fields(report) if field.is_informative]
    infeasible = {number for number, _ in report.plan.rule_violations}
    rows = [
        SheetRow(
            [readable(report, units, field.type, field.value(route)) for field in fields],
            "violation" if route.number in infeasible else "plain",
        )
        for route in routes
    ]
    totals: list[object] = ["Total"]
    for field in fields[1:]:
        total = None
        if field.type in ("count", "amount", "distance"):
            total = sum(map(field.value, routes))
        elif field.type == "share":
            total = share_of_capacity(routes)
        totals.append(readable(report, units, field.type, total))
    rows.append(SheetRow(totals, "strong"))
    add_sheet(book, "Summary", [field.heading for field in fields], iter(rows), is_centred=True)


def _add_visits(book: ExcelBook, report: PlanReport) -> None:
    """Add the Visits sheets, with a row for each start, stop, reload, break and end."""
    fields = step_fields(report)
    violations = [field for field in fields if field.name == "violation"]

    def style(row: StepRow) -> RowStyle:
        """Return "violation" if a step breaks a rule, else "plain" for a stop, else "strong"."""
        if any(field.value(row) for field in violations):
            return "violation"
        return "plain" if row.step.kind == "stop" else "strong"

    steps = (row for route in report.routes for row in step_rows(report, route))
    headings, rows = _table(report, fields, steps, lambda row: row.step.node, style)
    num_rows = sum(len(r.timetable.events if report.has_breaks else r.nodes) for r in report.routes)
    for page in range(1 + max(0, num_rows - 1) // _SHEET_ROWS):
        name = f"Visits {page + 1}" if page else "Visits"
        add_sheet(book, name, headings, islice(rows, _SHEET_ROWS))


def _add_promises(book: ExcelBook, report: PlanReport) -> None:
    """Add the Promises sheet, if there are any: what to tell each customer. Broken ones lead."""
    plan, promises = report.plan, report.model.stops.promise
    if promises is None:
        return
    starts, broken, field = planned_starts(plan), set(broken_stops(plan).tolist()), PlanField[int]
    fields = [
        field("id", "Id", "node", lambda stop: stop),
        *part_fields(report, int),
        field("from", "Promised from", "time", lambda stop: promises[stop, 0]),
        field("until", "Promised until", "time", lambda stop: promises[stop, 1]),
        field("start", "Expected", "time", lambda s: starts[s] if plan.is_served[s] else None),
        field("kept", "Promise", "text", lambda stop: "broken" if stop in broken else "kept"),
    ]
    stops = sorted(promised_stops(plan).tolist(), key=lambda stop: stop not in broken)
    table = _table(report, fields, stops, int, lambda s: "violation" if s in broken else "plain")
    add_sheet(book, "Promises", *table)


def _table(
    report: PlanReport,
    fields: list[PlanField[Item]],
    items: Iterable[Item],
    node_of: Callable[[Item], int | None],
    style_of: Callable[[Item], RowStyle],
) -> tuple[list[str], Iterator[SheetRow]]:
    """Return a sheet's headings, and a row for each item.

    A row has the value of each of the `fields` whose `is_informative` is true, and then the cells
    that the user's table has for the node `node_of(item)`. Its style is `style_of(item)`.
    """
    units, fields = units_of(report.instance), [field for field in fields if field.is_informative]
    headings = [field.heading for field in fields]
    columns = report.input_columns(headings)

    def row(item: Item) -> SheetRow:
        """Return the row of one item."""
        cells = [readable(report, units, field.type, field.value(item)) for field in fields]
        node = node_of(item)
        return SheetRow(cells + [cell_of(c, node) for c in columns.values()], style_of(item))

    return [*headings, *columns], map(row, items)
