"""The pages of a workbook that drivers take along: one for each route."""

import re
from typing import Any

from filo2x.output.driver_routes import Briefing
from filo2x.output.sheets import Line, new_sheet, styled
from filo2x.plan.evaluated import vehicle_names

# In letters. Together they fill the width of A4 or Letter, on its side.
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
_MOST_SHEETS = 100  # with more routes, some share a sheet
_MOST_STOPS = 50_000  # nobody prints more


def add_driver_sheets(book: Any, briefing: Briefing) -> None:
    from openpyxl.worksheet.pagebreak import Break  # noqa: PLC0415 (slow to import)

    plan, names = briefing.plan, vehicle_names(briefing.plan.instance)
    routes = plan.routes if sum(map(len, plan.itineraries)) <= _MOST_STOPS else []
    share = 1 + (len(routes) - 1) // _MOST_SHEETS or 1
    for group in (routes[at : at + share] for at in range(0, len(routes), share)):
        first, row = group[0], 0
        name = (
            f"{first.number} {names[first.vehicle]}" if plan.has_fleet else f"Route {first.number}"
        )
        name = f"Routes {first.number} to {group[-1].number}" if len(group) > 1 else name
        sheet = new_sheet(book, re.sub(r"[^\w .-]|_", " ", name)[:31].strip(), _WIDTHS.values())
        sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
        if len(group) == 1:
            sheet.print_title_rows = "1:3"
        for route in group:
            facts = " · ".join(filter(None, [briefing.facts(route), briefing.fault(route)]))
            lines = [
                styled(sheet, Line([briefing.title(route)], "title")),
                styled(sheet, Line([facts])),
            ]
            lines.append(styled(sheet, Line(list(_WIDTHS), "strong"), "left"))
            for _, *cells, note, fault in briefing.visits(route):
                line = Line(
                    [*cells, "; ".join(filter(None, [note, fault]))], "faulty" if fault else "plain"
                )
                lines.append(styled(sheet, line, "left"))
            for cells in lines:
                sheet.append(cells)
            row += len(lines)
            if route is not group[-1]:
                sheet.row_breaks.append(Break(id=row))
