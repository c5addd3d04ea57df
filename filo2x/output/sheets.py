"""This module writes sheets to an Excel workbook, in which the user's text stays text."""

import datetime
import gc
import io
import re
import traceback
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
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
# A text that needs none of the precautions of `_write_text`.
_PLAIN_TEXT = re.compile(r"\w[^\ud800-\udfff]{0,9999}")
_CHARACTER_PIXELS = 7  # the width of a digit in Excel's default font
_MAX_CELL_BYTES = 2 * 32_767  # the longest text that an Excel cell holds, in UTF-16
_A4 = 9  # Excel's number for that paper size


class SheetRow(NamedTuple):
    """A `SheetRow` holds the values of one row of a sheet, and how to show them."""

    cells: Sequence[object]  # the values from left to right; None and "" are empty cells
    style: RowStyle = "plain"  # "strong" is bold on grey, and "violation" has a red background


class ExcelBook:
    """An `ExcelBook` is a workbook under construction. Rows must be written from top to bottom."""

    def __init__(self, workbook_class: Any, folder: str | None) -> None:
        """Create an empty workbook of `workbook_class`, which is XlsxWriter's.

        Finished rows are kept in the temporary `folder`, or in memory if that is None.
        """
        self._content = io.BytesIO()
        self._cut_cells: list[str] = []  # the sheet and row of each text that was too long
        storage = {"constant_memory": True, "tmpdir": folder} if folder else {"in_memory": True}
        options = {"remove_timezone": True, "use_zip64": True, **storage}
        self._workbook = workbook_class(self._content, options)
        self._format = cache(self._new_format)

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
        usual = self._format(row.style, align)
        for column, value in enumerate(row.cells):
            if value is None or (isinstance(value, str) and not value):
                if usual is not None:
                    sheet.write_blank(index, column, None, usual)
            elif isinstance(value, str) and _PLAIN_TEXT.fullmatch(value):
                sheet.write_string(index, column, value, usual)
            elif not isinstance(value, (int, float, str)):
                codes = (code for type_, code in _TIME_FORMATS.items() if isinstance(value, type_))
                sheet.write(index, column, value, self._format(row.style, align, next(codes, "")))
            elif isinstance(value, str) or not abs(value) < 1e15:
                self._write_text(sheet, index, column, str(value), row.style, align)
            elif column == percent_column:
                sheet.write_number(index, column, value, self._format(row.style, align, "0%"))
            elif isinstance(value, bool):
                sheet.write_boolean(index, column, value, usual)
            else:
                sheet.write_number(index, column, value, usual)

    def _new_format(
        self, style: RowStyle, align: str, number_format: str = "", is_quoted: bool = False
    ) -> Any:
        """Return XlsxWriter's format for a kind of cell, or None if the cell needs none."""
        properties = _STYLES[style] | ({"align": align, **_RULED} if align else {})
        if number_format:
            properties["num_format"] = number_format
        if is_quoted:
            properties["quote_prefix"] = True
        return self._workbook.add_format(properties) if properties else None

    def _write_text(
        self, sheet: Any, row: int, column: int, text: str, style: RowStyle, align: str
    ) -> None:
        """Write one cell as literal text, in a row with this `style` and `align`.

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
        cell_format = self._format(style, align, "", text.startswith(("=", "+", "-", "@")))
        if text.startswith("<r>"):  # `write_string` would copy <r>...</r> into the file as XML
            formats = [] if cell_format is None else [cell_format]
            sheet.write_rich_string(row, column, "<", "r", text[2:], *formats)
        else:
            sheet.write_string(row, column, text, cell_format)

    def save(self, file: BinaryIO) -> None:
        """Finish the workbook and write it to `file`. Nothing can be added afterwards.

        Warn if any cell was cut.
        """
        from xlsxwriter.exceptions import FileCreateError  # noqa: PLC0415 (slow to import)

        try:
            self._workbook.close()
        except FileCreateError as error:
            cause = error.args[0]  # the OSError, such as a full disk
            traceback.clear_frames(cause.__traceback__)  # closes the archive before its buffer
            raise cause from None
        file.write(self._content.getbuffer())
        if self._cut_cells:
            warn(
                f"the workbook has {pluralize(len(self._cut_cells), 'text')} too long for a cell, "
                f"cut and marked; the first is in {self._cut_cells[0]}"
            )

    def close_files(self) -> None:
        """Close the sheets' temporary files, which XlsxWriter leaves open after a failed write."""
        for sheet in self._workbook.worksheets():
            for file in filter(None, (sheet.row_data_fh, sheet.fh)):
                with suppress(OSError):  # A full disk fails the last flush too.
                    file.close()


@contextmanager
def new_book(is_large: bool = False) -> Iterator[ExcelBook]:
    """Yield an empty workbook. A large one keeps its rows on disk, which is slower."""
    import xlsxwriter  # noqa: PLC0415 (slow to import)

    with TemporaryDirectory() if is_large else nullcontext() as folder:
        book = ExcelBook(xlsxwriter.Workbook, folder)
        was_collecting = gc.isenabled()
        gc.disable()  # Cells are no garbage, and looking through them takes a tenth of the time.
        try:
            yield book
        finally:
            if was_collecting:
                gc.enable()
            book.close_files()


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
