"""This module adds the pages that drivers take along to a workbook: one for each route."""

import math
import re

from filo2x.model.instance import vehicle_names
from filo2x.output.driver_routes import DriverSheet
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
            summary = filter(None, [driver_sheet.summary(route), report.violations_text(route)])
            book.write_row(sheet, top, SheetRow([driver_sheet.title(route)], "title"))
            book.write_row(sheet, top + 1, SheetRow([" · ".join(summary)]))
            table = [SheetRow(list(_WIDTHS), "strong")]
            for _, *cells, note, violation in driver_sheet.rows(route):
                cells.append("; ".join(filter(None, [note, violation])))
                table.append(SheetRow(cells, "violation" if violation else "plain"))
            for index, row in enumerate(table, top + 2):
                book.write_row(sheet, index, row, "left")
            page_starts.append(top + 2 + len(table))
        sheet.set_h_pagebreaks(page_starts[1:-1])
