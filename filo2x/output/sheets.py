"""This module writes sheets to an Excel workbook, in which the user's text stays text."""

import datetime
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, islice
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO, Literal, NamedTuple, TypeAlias

from filo2x.model.notices import pluralize, warn

SHARE_HEADING = "Share of capacity"  # the heading of the column that is shown as a percentage
RowStyle: TypeAlias = Literal["plain", "strong", "violation", "title"]
_STYLES: dict[RowStyle, dict[str, object]] = {  # XlsxWriter's format properties for each row style
    "plain": {},
    "strong": {"bold": True, "bg_color": "#EEEEEE"},
    "violation": {"bg_color": "#FFC7CE"},
    "title": {"bold": True, "font_size": 13},
}
# The format properties of a printed table: small text that wraps, with a grey line below it.
_RULED = {"valign": "top", "text_wrap": 1, "font_size": 10, "bottom": 1, "bottom_color": "#BBBBBB"}
_TIME_FORMATS = {  # a datetime is also a date, so it comes first
    datetime.datetime: "yyyy-mm-dd h:mm:ss",
    datetime.date: "yyyy-mm-dd",
    datetime.time: "h:mm:ss",
    datetime.timedelta: "[hh]:mm:ss",
}
_SURROGATE = re.compile("[\ud800-\udfff]")  # half a character, which UTF-8 cannot encode
_CHARACTER_PIXELS = 7  # the width of a digit in Excel's default font
_MAX_CELL_BYTES = 2 * 32_767  # the longest text that an Excel cell holds, in UTF-16
_A4 = 9  # Excel's number for that paper size


class SheetRow(NamedTuple):
    """A `SheetRow` holds the values of one row of a sheet, and how to show them."""

    cells: Sequence[object]  # the values from left to right; None and "" are empty cells
    style: RowStyle = "plain"  # "strong" is bold on grey, and "violation" has a red background


class ExcelBook:
    """An `ExcelBook` is a workbook under construction. Rows must be written from top to bottom."""

    def __init__(self, workbook_class: Any) -> None:
        """Create an empty workbook of `workbook_class`, XlsxWriter's, and a temporary folder."""
        self._content = io.BytesIO()
        self._cut_cells: list[str] = []  # the sheet and row of each text that was too long
        self._folder = TemporaryDirectory()  # holds the finished rows, to save memory
        options = {"constant_memory": True, "remove_timezone": True, "use_zip64": True}
        self._workbook = workbook_class(self._content, options | {"tmpdir": self._folder.name})
        self._format = cache(lambda **properties: self._workbook.add_format(properties))

    def new_sheet(self, name: str, widths: Iterable[int]) -> Any:
        """Add and return an empty A4 landscape sheet. Its column `widths` are in characters."""
        sheet = self._workbook.add_worksheet(name)
        for column, width in enumerate(widths):
            sheet.set_column_pixels(column, column, _CHARACTER_PIXELS * width)
        sheet.set_landscape()
        sheet.set_paper(_A4)
        sheet.set_margins(0.4, 0.4, 0.4, 0.4)  # inches
        return sheet

    def write_row(
        self, sheet: Any, index: int, row: SheetRow, align: str = "", percent_column: int = -1
    ) -> None:
        """Write a row to a sheet, where `index` 0 is the top row. No text becomes a formula.

        If `align` is "left" or "center", the cells are also wrapped and ruled for print. The cell
        in `percent_column` is shown as a percentage. A number that Excel cannot hold (NaN, or one
        with over 15 digits before the point) is written as text.
        """
        row_style = _STYLES[row.style] | ({"align": align, **_RULED} if align else {})
        for column, value in enumerate(row.cells):
            style = row_style | ({"num_format": "0%"} if column == percent_column else {})
            if isinstance(value, str) or (isinstance(value, int | float) and not abs(value) < 1e15):
                self._write_text(sheet, index, column, str(value), style)
                continue
            codes = (code for type_, code in _TIME_FORMATS.items() if isinstance(value, type_))
            if time_format := next(codes, None):
                style["num_format"] = time_format
            sheet.write(index, column, value, self._format(**style))

    def _write_text(
        self, sheet: Any, row: int, column: int, text: str, style: dict[str, object]
    ) -> None:
        """Write one cell as literal text, with the format properties in `style`.

        A text that is too long for a cell is cut, and ends with a remark that says so. `save` then
        warns of it.
        """
        text = _SURROGATE.sub("\ufffd", text)
        if len(encoded := text.encode("utf-16-le")) > _MAX_CELL_BYTES:
            remark = f" [cut from {len(text):,} characters]"
            start = encoded[: _MAX_CELL_BYTES - 2 * len(remark)]
            text = start.decode("utf-16-le", errors="ignore") + remark
            self._cut_cells.append(f"row {row + 1} of sheet {sheet.name!r}")
        # With a quote prefix, =1+1 stays text even after the user edits the cell.
        cell_format = self._format(**style, quote_prefix=text.startswith(("=", "+", "-", "@")))
        if text.startswith("<r>"):  # `write_string` would copy <r>...</r> into the file as XML
            sheet.write_rich_string(row, column, "<", "r", text[2:], cell_format)
        elif text:
            sheet.write_string(row, column, text, cell_format)
        else:
            sheet.write_blank(row, column, None, cell_format)

    def save(self, file: BinaryIO) -> None:
        """Finish the workbook and write it to `file`. Nothing can be added afterwards.

        Warn if any cell was cut.
        """
        from xlsxwriter.exceptions import FileCreateError  # noqa: PLC0415 (slow to import)

        with self._folder:
            try:
                self._workbook.close()
            except FileCreateError as error:
                raise error.args[0] from None  # the OSError, such as a full disk
        file.write(self._content.getbuffer())
        if self._cut_cells:
            warn(
                f"the workbook has {pluralize(len(self._cut_cells), 'text')} too long for a cell, "
                f"cut and marked; the first is in {self._cut_cells[0]}"
            )


def new_book() -> ExcelBook:
    """Return an empty workbook."""
    import xlsxwriter  # noqa: PLC0415 (slow to import)

    return ExcelBook(xlsxwriter.Workbook)


def add_hidden_sheet(book: ExcelBook, name: str, texts: Iterable[str]) -> None:
    """Add a sheet that is not shown. Its one column has `name` as its heading, and the texts."""
    sheet = book.new_sheet(name, [])
    sheet.hide()
    for index, text in enumerate([name, *texts]):
        book.write_row(sheet, index, SheetRow([text]))


def add_sheet(
    book: ExcelBook,
    name: str,
    headings: list[str],
    rows: Iterator[SheetRow],
    is_centred: bool = False,
) -> None:
    """Add a sheet that holds one table, with columns as wide as its first 200 rows need.

    The headings stay in view, and are printed on every page. The sheet prints at full size, over
    as many pages as it needs. If `is_centred`, its cells are centred, wrapped and ruled.
    """
    top_rows = [SheetRow(headings, "strong"), *islice(rows, 200)]
    columns = zip(*(row.cells for row in top_rows), strict=True)
    widths = [min(70, 3 + max(len(str(cell or "")) for cell in column)) for column in columns]
    sheet = book.new_sheet(name, widths)
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    percent_column = headings.index(SHARE_HEADING) if SHARE_HEADING in headings else -1
    for index, row in enumerate(chain(top_rows, rows)):
        book.write_row(sheet, index, row, "center" if is_centred else "", percent_column)
