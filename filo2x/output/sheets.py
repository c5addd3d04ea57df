"""Adding sheets to a workbook, in which the user's text stays text."""

import datetime
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, islice
from typing import Any, Literal, NamedTuple, TypeAlias

SHARE = "Share of capacity"
Look: TypeAlias = Literal["plain", "strong", "faulty", "title"]
_FACE = "Calibri"
_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")  # in XML
_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # which a reader would turn into one letter


class Line(NamedTuple):
    cells: Sequence[object]
    look: Look = "plain"


def new_book() -> Any:
    import openpyxl  # noqa: PLC0415 (slow to import)

    return openpyxl.Workbook(write_only=True)


def add_sheet(
    book: Any, name: str, headings: list[str], lines: Iterator[Line], is_centred: bool = False
) -> None:
    """Add a table. It prints at full size, over as many pages as it needs."""
    first = list(islice(lines, 200))
    widths = [
        min(70, 3 + max([len(heading), *(len(str(line.cells[at] or "")) for line in first)]))
        for at, heading in enumerate(headings)
    ]
    sheet = new_sheet(book, name, widths)
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    for line in chain([Line(headings, "strong")], first, lines):
        cells = styled(sheet, line, "center" if is_centred else "")
        for cell in (c for c, heading in zip(cells, headings, strict=True) if heading == SHARE):
            cell.number_format = "0%"
        sheet.append(cells)


def new_sheet(book: Any, name: str, widths: Iterable[float]) -> Any:
    from openpyxl.utils import get_column_letter  # noqa: PLC0415

    sheet = book.create_sheet(name)
    for at, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(at)].width = width
    sheet.page_setup.orientation, sheet.page_setup.paperSize = "landscape", 9  # A4
    margins = sheet.page_margins
    margins.left = margins.right = margins.top = margins.bottom = 0.4
    return sheet


def styled(sheet: Any, line: Line, alignment: str = "") -> list[Any]:
    """With an `alignment`, cells are also wrapped and ruled, for print."""
    from openpyxl.cell import WriteOnlyCell  # noqa: PLC0415

    cells = [WriteOnlyCell(sheet, _storable(value)) for value in line.cells]
    for cell in cells:
        if isinstance(cell.value, str):
            cell.data_type = "s"  # or =1+1 would be a formula
            if cell.value.startswith(("=", "+", "-", "@")):
                cell.quotePrefix = True
        for part, style in _style(line.look, alignment).items():
            setattr(cell, part, style)
    return cells


@cache
def _style(look: Look, alignment: str) -> dict[str, Any]:
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side  # noqa: PLC0415

    if look == "title":
        return {"font": Font(_FACE, bold=True, size=13)}
    style: dict[str, Any] = {}
    if alignment:
        style["alignment"] = Alignment(horizontal=alignment, vertical="top", wrap_text=True)
        style |= {
            "border": Border(bottom=Side("thin", color="BBBBBB")),
            "font": Font(_FACE, size=10),
        }
    if look != "plain":
        style["font"] = Font(_FACE, bold=look == "strong", size=10 if alignment else 11)
        style["fill"] = PatternFill("solid", fgColor="EEEEEE" if look == "strong" else "FFC7CE")
    return style


def _storable(value: Any) -> Any:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.replace(tzinfo=None)
    if isinstance(value, str) or (isinstance(value, int | float) and not abs(value) < 1e15):
        return _ESCAPE.sub("_x005F_", _ILLEGAL.sub("\ufffd", str(value))) or None
    return value
