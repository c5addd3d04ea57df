"""This module presents sheets, frames and delimited text alike, as rows or columns of cells."""

import csv
import datetime
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress, islice, repeat, zip_longest
from typing import NamedTuple, TypeAlias

from filo2x.input.text import DecodedText
from filo2x.model.caching import cached_property
from filo2x.model.errors import InstanceError
from filo2x.model.parsing.values import MAX_CUSTOMERS, MAX_MATRIX_NODES

# Only workbooks and frames have cells that are known to be numbers or times.
Cell: TypeAlias = str | float | datetime.date | datetime.time | datetime.timedelta
Column: TypeAlias = Sequence[Cell]
HEAD_ROWS = 50  # a header is among these
_MAX_ROWS = MAX_CUSTOMERS + 1000
_MAX_COLUMNS = MAX_MATRIX_NODES + 1000
_DELIMITERS = "\t;,|"


class ListCell(str):
    """A `ListCell` is a frame's cell that holds a list. Its text is the items, parted by commas."""

    items: list[str]


class Row(NamedTuple):
    """A `Row` is the number of a line, with its cells."""

    line: int
    cells: Sequence[Cell]

    def texts(self) -> list[str]:
        """Return the cells as trimmed texts, without the empty ones at the end."""
        texts = list(map(text_of, self.cells))
        while texts and not texts[-1]:
            texts.pop()
        return texts


class Body(NamedTuple):
    """A `Body` holds the rows below a header: their line numbers, and their cells by column."""

    lines: Sequence[int]
    columns: list[Column]


@dataclass(kw_only=True)
class Grid:
    """A `Grid` holds the typed cells of a sheet or a frame, and what the sheet hides or merges."""

    cells: Sequence[Sequence[Cell]] = ()
    first_line: int = 1
    sheet: str = ""
    delimiter: str = ""
    code_page: str = ""  # if it was guessed
    is_hidden: bool = False
    hidden_lines: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    uncalculated: set[tuple[int, int]] = field(default_factory=set)  # formulas, by line and column
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # first and last line, column

    def rows(self) -> Iterator[Row]:
        """Yield the rows that are not empty."""
        for line, cells in enumerate(self.cells, self.first_line):
            if cells.count("") < len(cells) and any(map(text_of, cells)):
                yield Row(line, cells)

    @cached_property
    def head(self) -> list[Row]:
        """The first rows, among which the header is sought."""
        return list(islice(self.rows(), HEAD_ROWS))

    def height(self) -> int:
        """Return the number of rows that are not empty."""
        return sum(1 for _ in self.half_split_rows(0))

    def half_split_rows(self, cells: int) -> Iterator[tuple[Row, str]]:
        """Yield each row with at least its first `cells` cells, and the rest of it as written."""
        return ((row, "") for row in self.rows())

    def body(self, after: int) -> Body:
        """Return the rows below the line `after`, by column."""
        rows = [row for row in self.rows() if row.line > after]
        widths = [len(row.cells) for row in rows]
        if max(widths, default=0) * len(rows) > max(1 << 22, 10 * sum(widths)):
            widest = max(rows, key=lambda row: len(row.cells))
            raise InstanceError(f"line {widest.line}: it has far more values than the other lines")
        columns = zip_longest(*(row.cells for row in rows), fillvalue="")
        return Body([row.line for row in rows], list(map(list, columns)))


@dataclass(kw_only=True)
class TextGrid(Grid):
    """A `TextGrid` is a text that is split at a delimiter; a space stands for any blanks."""

    text: str

    def rows(self) -> Iterator[Row]:
        """Yield the rows that are not empty. A quoted cell may span lines."""
        if self.delimiter == " ":
            yield from (Row(n, t.split()) for n, t in enumerate(self._lines(), 1) if t.strip())
            return
        reader = csv.reader(self._lines(), delimiter=self.delimiter, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if any(map(str.strip, cells)):
                    yield Row(line, cells)
                line = reader.line_num + 1
        except csv.Error as error:
            raise InstanceError(f"line {line}: {error}; is a quote left open?") from None

    def body(self, after: int) -> Body:
        """Return the rows below the line `after`. Regular text is split all at once, for speed."""
        pieces = self.text.split("\n", after)
        if self.delimiter == " " or len(pieces) <= after or '"' in pieces[-1]:
            return super().body(after)
        text = pieces[-1].rstrip("\n")
        lines: Sequence[int] = range(after + 1, after + 2 + text.count("\n"))
        columns = self._columns(text)
        if not columns or not all(map(str.strip, columns[0])):  # some lines may be empty
            records = text.split("\n")
            filled = list(map(str.strip, records, repeat(self._blank)))
            lines = list(compress(lines, filled))
            columns = self._columns("\n".join(compress(records, filled)))
        return Body(lines, list(columns)) if lines and columns else super().body(after)

    def half_split_rows(self, cells: int) -> Iterator[tuple[Row, str]]:
        """Yield each row with at least its first `cells` cells, and the rest of it as written."""
        if self.delimiter == " " or '"' in self.text:
            yield from super().half_split_rows(cells)
            return
        for line, text in enumerate(self._lines(), 1):
            if text.strip(self._blank):
                parts = text.rstrip("\n").split(self.delimiter, cells)
                yield Row(line, parts[:cells]), "".join(parts[cells:])

    @property
    def _blank(self) -> str:
        """The characters of which an empty line may consist."""
        return f"{self.delimiter} \t\u00a0\n"

    def _columns(self, text: str) -> list[list[str]]:
        """Return the columns of lines with no quotes, or none if their widths differ."""
        others = bytes({*range(256)} - {ord(self.delimiter), ord("\n")})
        ends = f"{text}\n".encode(errors="replace").translate(None, others)
        width = ends.index(b"\n") + 1
        if ends != ends[:width] * (len(ends) // width):
            return []
        cells = text.replace("\n", self.delimiter).split(self.delimiter)
        return [cells[column::width] for column in range(width)]

    def _lines(self) -> Iterator[str]:
        """Yield the lines, a piece of the text at a time, as `StringIO` takes 4 bytes a letter."""
        start, text = 0, self.text
        while start < len(text):
            end = text.find("\n", start + (1 << 16)) + 1 or len(text)
            if text.count(self.delimiter, start, end) > (1 << 16) + 20 * _MAX_COLUMNS:
                line = text.count("\n", 0, end - 1) + 1
                raise InstanceError(f"line {line}: it has over {_MAX_COLUMNS:,} columns, the limit")
            yield from io.StringIO(text[start:end])
            start = end


def text_grids(text: DecodedText) -> list[Grid]:
    """Return a grid for each delimiter that a text might have, the likelier first."""
    content = text.content
    if content.startswith("```"):  # as it is copied from a chat
        content = re.sub(r"(?m)^```\w*$", "", content)
    if not content or content.isspace():
        raise InstanceError("the file is empty")
    if content.count("\n") > _MAX_ROWS:
        raise InstanceError(f"there are more rows than the limit of {MAX_CUSTOMERS:,} customers")
    marks = [*(mark for mark in _DELIMITERS if mark in content), " "]
    return [TextGrid(text=content, delimiter=mark, code_page=text.code_page) for mark in marks]


def text_of(cell: object) -> str:
    """Return a cell as a trimmed text, and a whole number without ".0"."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).strip()


def texts_of(column: Column) -> list[str]:
    """Return the `text_of` each of a column's cells."""
    try:
        return list(map(str.strip, column))  # type: ignore[arg-type]
    except TypeError:
        return list(map(text_of, column))
