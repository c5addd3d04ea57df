"""This module adds the pages that drivers take along to a workbook: one for each route."""

import math
import re
import unicodedata
from collections.abc import Iterable

from filo2x.model.instance import vehicle_names
from filo2x.output.driver_routes import DriverRow, DriverSheet
from filo2x.output.sheets import ExcelBook, SheetRow

# Each column's width in characters. Together they fill the width of A4 or Letter in landscape.
_WIDTHS = {
    "No.": 4,
    "Time": 8,
    "Window": 12,
    "Name": 21,
    "Address": 24,
    "Phone": 14,
    "Load": 12,
    "Note": 20,
}
_MAX_SHEETS = 100  # with more routes than this, several routes share a sheet
_MAX_STOPS = 50_000  # a plan with more stops is too large to print, and gets no drivers' pages


def add_driver_sheets(book: ExcelBook, driver_sheet: DriverSheet) -> None:
    """Add a printable sheet for each route to the workbook, with the texts of `driver_sheet`.

    With over 100 routes, several share a sheet, and each starts a new page. A plan with over 50,000
    stops gets no such sheets at all.
    """
    report, names = driver_sheet.report, vehicle_names(driver_sheet.report.instance)
    routes = report.routes if sum(map(len, report.plan.itineraries)) <= _MAX_STOPS else []
    per_sheet = max(1, math.ceil(len(routes) / _MAX_SHEETS))
    for start in range(0, len(routes), per_sheet):
        group, number = routes[start : start + per_sheet], routes[start].number
        name = f"{number} {names[group[0].type_index]}" if report.has_fleet else f"Route {number}"
        name = f"Routes {number} to {group[-1].number}" if len(group) > 1 else name
        sheet = book.new_sheet(re.sub(r"[^\w .-]|_", " ", name)[:31].strip(), _WIDTHS.values())
        sheet.fit_to_pages(1, 0)  # one page wide, and as many pages long as it needs
        if len(group) == 1:
            sheet.repeat_rows(0, 2)
        page_starts = [0]  # the index of each route's first row
        for route in group:
            top = page_starts[-1]
            summary = [*driver_sheet.summary(route).values(), report.violations_text(route)]
            title = _joined(" · ", driver_sheet.title(route))
            book.write_row(sheet, top, SheetRow([title], "title"))
            book.write_row(sheet, top + 1, SheetRow([_joined(" · ", summary)]))
            table = [SheetRow(list(_WIDTHS), "strong"), *map(_sheet_row, driver_sheet.rows(route))]
            for index, row in enumerate(table, top + 2):
                book.write_row(sheet, index, row, "left")
            page_starts.append(top + 2 + len(table))
        sheet.set_h_pagebreaks(page_starts[1:-1])


def _sheet_row(row: DriverRow) -> SheetRow:
    """Return a line of a driver's page, with a cell for each of the `_WIDTHS`."""
    kind, name = row.step.kind, _joined(", ", row.names)
    if kind != "stop":
        name = _joined(" " if kind == "break" else ": ", [row.step.type.title(), name])
    notes = [*(tag.text for tag in row.tags), row.note, row.violation]
    if row.load_list:
        first, last = row.load_list[0][0], row.load_list[-1][0]
        notes.insert(0, f"for no. {first}" if first == last else f"for no. {first} to {last}")
    cells = [row.number, row.time, row.window, name, row.address, row.phone, row.load]
    return SheetRow([*cells, _joined("; ", notes)], "violation" if row.violation else "plain")


def _joined(separator: str, texts: Iterable[str]) -> str:
    """Join the texts that are not empty, so that they are shown in their order from left to right.

    A text with right-to-left letters would draw a number that follows it to its left. An invisible
    left-to-right mark between them prevents that.
    """
    joined = ""
    for text in filter(None, texts):
        is_mixed = not joined.isascii() and {"R", "AL"} & set(
            map(unicodedata.bidirectional, joined)
        )
        mark = "\N{LEFT-TO-RIGHT MARK}" if is_mixed else ""
        joined = f"{joined}{mark}{separator}{text}" if joined else text
    return joined
