"""Spreadsheets, frames and delimited text, as rows or columns of cells."""

import csv
import datetime
import io
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress, islice, repeat, zip_longest
from typing import NamedTuple, TypeAlias

import numpy as np

from filo2x.input.text import DecodedText
from filo2x.model.errors import InstanceError
from filo2x.model.parsing.values import MAX_CUSTOMERS, MAX_MATRIX_NODES

# Only workbooks and frames have cells that are known to be numbers or times.
Cell: TypeAlias = str | float | datetime.date | datetime.time | datetime.timedelta
Column: TypeAlias = Sequence[Cell]
HEAD_ROWS = 50  # a header is among these
_MAX_ROWS = MAX_CUSTOMERS + 1000
_MAX_COLUMNS = MAX_MATRIX_NODES + 1000
_DELIMITERS = "\t;,|"


class Row(NamedTuple):
    line: int
    cells: Sequence[Cell]

    def texts(self) -> list[str]:
        """Without the empty cells at the end."""
        texts = list(map(text_of, self.cells))
        while texts and not texts[-1]:
            texts.pop()
        return texts


class Body(NamedTuple):
    lines: Sequence[int]
    columns: list[Column]


@dataclass(kw_only=True)
class Grid(ABC):
    """One way to see a file as a table: a workbook's sheet, or text split at one delimiter."""

    sheet: str = ""
    delimiter: str = ""
    code_page: str = ""  # if it was guessed
    is_hidden: bool = False
    hidden_lines: set[int] = field(default_factory=set)
    uncalculated: set[tuple[int, int]] = field(default_factory=set)  # formulas, by line and column
    merged: Sequence[tuple[int, int, int]] = ()  # first line, last line and column

    @abstractmethod
    def rows(self) -> Iterator[Row]:
        """The rows that are not empty."""

    @cached_property
    def head(self) -> list[Row]:
        return list(islice(self.rows(), HEAD_ROWS))

    def height(self) -> int:
        return sum(1 for _ in self.rows())

    def half_split_rows(self, cells: int) -> Iterator[tuple[Row, str]]:
        """The rows, each with at least so many of its cells, and the rest of it as written."""
        return ((row, "") for row in self.rows())

    def body(self, after: int) -> Body:
        """The rows below a line, by column."""
        rows = [row for row in self.rows() if row.line > after]
        widths = [len(row.cells) for row in rows]
        if max(widths, default=0) * len(rows) > max(1 << 22, 10 * sum(widths)):
            widest = max(rows, key=lambda row: len(row.cells))
            raise InstanceError(f"line {widest.line}: it has far more values than the other lines")
        columns: list[Column] = list(zip_longest(*(row.cells for row in rows), fillvalue=""))
        return Body([row.line for row in rows], columns)


@dataclass(kw_only=True)
class CellGrid(Grid):
    cells: Sequence[Sequence[Cell]]
    first_line: int = 1

    def rows(self) -> Iterator[Row]:
        for line, cells in enumerate(self.cells, self.first_line):
            if cells.count("") < len(cells) and any(map(text_of, cells)):
                yield Row(line, cells)


@dataclass(kw_only=True)
class TextGrid(Grid):
    text: str

    def rows(self) -> Iterator[Row]:
        lines = (line.rstrip("\n") for line in self._lines())
        if self.delimiter == " ":
            yield from (Row(n, cells) for n, line in enumerate(lines, 1) if (cells := line.split()))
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

    def height(self) -> int:
        if '"' in self.text:
            return super().height()
        return sum(1 for line in self._lines() if line.strip(self._blank))

    def body(self, after: int) -> Body:
        """Text with no quotes and rows of one width is split all at once."""
        pieces = self.text.split("\n", after)
        if self.delimiter == " " or len(pieces) <= after or '"' in pieces[-1]:
            return super().body(after)
        text = pieces[-1].rstrip("\n")
        lines: Sequence[int] = range(after + 1, after + 2 + text.count("\n"))
        columns = self._columns(text, len(lines))
        if not columns or not all(map(str.strip, columns[0])):  # some lines may be empty
            records = text.split("\n")
            filled = list(map(str.strip, records, repeat(self._blank)))
            lines = list(compress(lines, filled))
            columns = self._columns("\n".join(compress(records, filled)), len(lines))
        return Body(lines, list(columns)) if columns else super().body(after)

    def half_split_rows(self, cells: int) -> Iterator[tuple[Row, str]]:
        if self.delimiter == " " or '"' in self.text:
            yield from super().half_split_rows(cells)
            return
        for line, text in enumerate(self._lines(), 1):
            if text.strip(self._blank):
                parts = text.rstrip("\n").split(self.delimiter, cells)
                yield Row(line, parts[:cells]), "".join(parts[cells:])

    @property
    def _blank(self) -> str:
        return f"{self.delimiter} \t\u00a0\n"

    def _columns(self, text: str, height: int) -> list[list[str]]:
        """None at all, if the lines differ in width."""
        data = np.frombuffer(f"{text}\n".encode(errors="replace"), dtype=np.uint8)
        ends = data[(data == ord(self.delimiter)) | (data == ord("\n"))]
        width, rest = divmod(len(ends), height or 1)
        if not height or rest or (ends[width - 1 :: width] != ord("\n")).any():
            return []
        cells = text.replace("\n", self.delimiter).split(self.delimiter)
        return [cells[column::width] for column in range(width)]

    def _lines(self) -> Iterator[str]:
        """A piece at a time, as `StringIO` takes four bytes for a letter."""
        start, text = 0, self.text
        while start < len(text):
            end = text.find("\n", start + (1 << 16)) + 1 or len(text)
            if text.count(self.delimiter, start, end) > (1 << 16) + 20 * _MAX_COLUMNS:
                line = text.count("\n", 0, end - 1) + 1
                raise InstanceError(
                    f"line {line}: it is over the limit of {_MAX_COLUMNS:,} columns"
                )
            yield from io.StringIO(text[start:end])
            start = end


def text_grids(text: DecodedText) -> list[Grid]:
    """A grid for each delimiter that the text might have, the likelier first."""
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
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).strip()


def texts_of(column: Column) -> list[str]:
    try:
        return list(map(str.strip, column))  # type: ignore[arg-type]
    except TypeError:
        return list(map(text_of, column))
