"""This module writes a table with its addresses located, as delimited text or as a workbook."""

import csv
import io
import re
from pathlib import Path

from filo2x.input.tables.grid import Cell, Grid, text_of
from filo2x.input.tables.located import LocatedTable
from filo2x.model.notices import list_briefly, warn
from filo2x.output.atomic import replacing
from filo2x.output.files import write_text
from filo2x.output.sheets import SheetRow, add_sheet, new_book

SUFFIXES = ".csv", ".tsv", ".xlsx"
# What a spreadsheet would run. A number or a phone number with a sign is read again as it is.
_FORMULA = re.compile(r"\s*(?:[=@\uff1d\uff20]|[-+\uff0b\uff0d].*(?:[^\W\d_eE]|[|!]))", re.DOTALL)


def write_located(path: Path, located: LocatedTable) -> None:
    """Write a table to `path` atomically. Text keeps the table's delimiter and decimal mark."""
    table, (headings, *rows) = located.table, located.rows()
    others = [grid for grid in located.other_sheets if grid.head and not grid.is_hidden]
    if path.suffix.lower() == ".xlsx":
        _write_workbook(path, table.grid.sheet or "Stops", [headings, *rows], others)
        return
    if others:
        names = list_briefly([repr(grid.sheet) for grid in others])
        warn(f"{path} has only the sheet {table.grid.sheet!r}; to keep {names} too, write .xlsx")
    delimiter = table.grid.delimiter.strip(" ") if len(table.headings) > 1 else ""
    delimiter = "\t" if path.suffix.lower() == ".tsv" else delimiter or ","
    mark = table.numerals.mark or ("," if delimiter == ";" else ".")
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerows([_as_text(cell, mark) for cell in row] for row in [headings, *rows])
    write_text(path, ["" if text.getvalue().isascii() else "\ufeff", text.getvalue()])


def _write_workbook(path: Path, name: str, rows: list[list[Cell]], others: list[Grid]) -> None:
    """Write a workbook with a sheet of headings and rows, and the values of the `others`."""
    with new_book() as book:
        add_sheet(book, name, list(map(str, rows[0])), map(SheetRow, rows[1:]))
        for grid in others:
            sheet = book.new_sheet(grid.sheet, [])
            for row in grid.rows():
                sheet.set_row(row.line - 1, options={"hidden": row.line in grid.hidden_lines})
                book.write_row(sheet, row.line - 1, SheetRow(row.cells))
        with replacing(path) as file:
            book.save(file)


def _as_text(cell: Cell, mark: str) -> str:
    """Return a cell as text, with a decimal mark. A formula gets an apostrophe in front."""
    if isinstance(cell, str):
        return f"'{cell}" if _FORMULA.match(cell) else cell
    return text_of(cell).replace(".", mark) if isinstance(cell, float) else text_of(cell)
