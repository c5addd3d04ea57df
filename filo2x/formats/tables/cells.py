"""Spreadsheets and delimited text, as rows of cells."""

import csv
import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeAlias

from filo2x.formats.text import decode, read_bytes
from filo2x.model.errors import InstanceError
from filo2x.model.values import MAX_CUSTOMERS

Cell: TypeAlias = str | float  # only a workbook has cells that are known to be numbers
_MAX_ROWS = MAX_CUSTOMERS + 1000
_DELIMITERS = "\t;,|"


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    def get(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    """One way to see a file as a table: a workbook's sheet, or text split at one delimiter."""

    sheet: str = ""
    sheet_rows: tuple[Row, ...] = ()
    text: str = ""
    delimiter: str = ""
    is_guess: bool = False  # the text is in an unknown code page

    def rows(self) -> Iterator[Row]:
        """The rows that are not empty, with their cells trimmed."""
        yield from self.sheet_rows
        if not self.delimiter:
            return
        lines = io.StringIO(self.text)
        if self.delimiter == " ":
            yield from (Row(n, [*line.split()]) for n, line in enumerate(lines, 1) if line.strip())
            return
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if any(trimmed := [cell.strip() for cell in cells]):
                    yield Row(line, [*trimmed])
                line = reader.line_num + 1
        except csv.Error as error:
            raise InstanceError(f"line {line}: {error}; is a quote left open?") from None


def read_grids(path: Path, encoding: str | None, sheet: str | None = None) -> list[Grid]:
    """The ways in which the file might be a table, the likelier first."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _sheets(data, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InstanceError("old or password-protected workbooks cannot be read; save it as .xlsx")
    if sheet is not None:
        raise InstanceError("a sheet was named, but the file is not a workbook")
    text, is_guess = decode(data, encoding)
    if not text.strip():
        raise InstanceError("the file is empty")
    if text.count("\n") > _MAX_ROWS:
        raise InstanceError(
            f"the table has more rows than the limit of {MAX_CUSTOMERS:,} customers"
        )
    delimiters = [*(mark for mark in _DELIMITERS if mark in text), " "]
    return [Grid(text=text, delimiter=mark, is_guess=is_guess) for mark in delimiters]


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else str(int(cell) if cell.is_integer() else cell)


def _sheets(data: bytes, wanted: str | None) -> list[Grid]:
    import openpyxl  # noqa: PLC0415 (slow to import)

    grids = []
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and the like
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            names = book.sheetnames
            for sheet in book.worksheets:
                if wanted in (None, sheet.title):
                    sheet.reset_dimensions()  # some programs record them wrongly
                    rows = (
                        Row(line, [_cell(cell.value, cell.number_format) for cell in cells])
                        for line, cells in enumerate(sheet.iter_rows(), 1)
                    )
                    kept = tuple(row for row in rows if any(cell != "" for cell in row.cells))
                    grids.append(Grid(sheet=sheet.title, sheet_rows=kept))
    except Exception as error:  # openpyxl lets its zip and XML libraries' many errors through
        raise InstanceError(f"this is not a readable .xlsx workbook ({error!r})") from None
    if not grids:
        raise InstanceError(f"there is no sheet {wanted!r}; the workbook has {names}")
    return grids


def _cell(value: object, number_format: str | None) -> Cell:
    if isinstance(value, int) and number_format and set(number_format) == {"0"}:
        return str(value).zfill(len(number_format))  # as it is shown: 007
    if isinstance(value, float) or (type(value) is int and abs(value) < 2**53):
        return float(value)
    return "" if value is None else str(value).strip()
