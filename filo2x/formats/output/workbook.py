"""A plan as the workbook that a planner hands out: a summary, and the visits in order."""

import datetime
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any, BinaryIO

from filo2x.formats.output.plan import Plan, Trip, rounded, units_of

_SHEET_ROWS = 1_048_575  # under the headings
_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")  # in XML
_SHARE = "Share of capacity"

Line = tuple[Sequence[object], bool]  # a row's cells, and whether it stands out


def write_workbook(plan: Plan, file: BinaryIO) -> None:
    import openpyxl  # noqa: PLC0415 (slow to import)

    units, book = units_of(plan.instance), openpyxl.Workbook(write_only=True)
    load, distance = _with_unit("Load", units.load), _with_unit("Distance", units.distance)
    _add_sheet(book, "Summary", ["Route", "Stops", load, _SHARE, distance], _summary(plan))
    headings = ["Route", "Order", "Id", _with_unit("Delivered so far", units.load)]
    headings += [_with_unit(name, units.distance) for name in ("Leg", "Distance so far")]
    own = plan.own_columns(headings)
    visits = _visits(plan, list(own.values()))
    for page in range(1 + (sum(len(route) + 2 for route in plan.routes) - 1) // _SHEET_ROWS or 1):
        name = f"Visits {page + 1}" if page else "Visits"
        _add_sheet(book, name, [*headings, *own], islice(visits, _SHEET_ROWS))
    book.save(file)


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _summary(plan: Plan) -> Iterator[Line]:
    units, capacity, trips = units_of(plan.instance), plan.instance.capacity, list(plan.trips())

    def line(label: object, trips: list[Trip]) -> list[object]:
        load, distance = sum(t.loads[-1] for t in trips), sum(t.distances[-1] for t in trips)
        share = round(load / (capacity * len(trips) or 1), 3)
        return [
            label,
            sum(len(t.stops) for t in trips),
            rounded(load),
            share,
            units.shown(distance),
        ]

    yield from ((line(trip.number, [trip]), False) for trip in trips)
    yield line("Total", trips), True


def _visits(plan: Plan, own: list[Sequence[object]]) -> Iterator[Line]:
    instance, units = plan.instance, units_of(plan.instance)
    for trip in plan.trips():
        nodes = [instance.depot, *trip.stops, instance.depot]
        loads, distances = [0, *trip.loads, trip.loads[-1]], [0, *trip.distances]
        for order, node in enumerate(nodes):
            leg = distances[order] - distances[max(0, order - 1)]
            cells = [trip.number, order, str(instance.ids[node]), rounded(loads[order])]
            cells += [units.shown(leg), units.shown(distances[order])]
            yield [*cells, *(column[node] for column in own)], node == instance.depot


def _add_sheet(book: Any, name: str, headings: list[str], lines: Iterator[Line]) -> None:
    from openpyxl.cell import WriteOnlyCell  # noqa: PLC0415
    from openpyxl.styles import Font, PatternFill  # noqa: PLC0415
    from openpyxl.utils import get_column_letter  # noqa: PLC0415

    sheet, first = book.create_sheet(name), list(islice(lines, 200))
    for at, heading in enumerate(headings):
        longest = max([len(heading) + 2, *(len(str(cells[at])) for cells, _ in first)])
        sheet.column_dimensions[get_column_letter(at + 1)].width = min(longest + 2, 50)
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    bold, grey = Font(bold=True), PatternFill("solid", fgColor="EEEEEE")
    for values, stands_out in chain([(headings, True)], first, lines):
        cells = [WriteOnlyCell(sheet, _storable(value)) for value in values]
        for cell, heading in zip(cells, headings, strict=True):
            if isinstance(cell.value, str):
                cell.data_type = "s"  # or =1+1 would be a formula
                if cell.value.startswith(("=", "+", "-", "@")):
                    cell.quotePrefix = True
            elif heading == _SHARE:
                cell.number_format = "0%"
            if stands_out:
                cell.font, cell.fill = bold, grey
        sheet.append(cells)


def _storable(value: Any) -> Any:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.replace(tzinfo=None)
    if isinstance(value, str) or (isinstance(value, int | float) and not abs(value) < 1e15):
        return _ILLEGAL.sub("\ufffd", str(value)) or None
    return value
