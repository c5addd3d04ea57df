"""The rows under a header, by column, and what has been made of them."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from filo2x.input.tables.grid import Cell, Column, text_of, texts_of
from filo2x.input.tables.header import Header, Wanted, place_of
from filo2x.input.tables.matching import NAMED, UNSURE
from filo2x.input.tables.numerals import Numerals, Unreadable, is_number
from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError
from filo2x.model.notices import logger, pluralize, warn

_Value = TypeVar("_Value")
_NUMERIC = re.compile("demand|pickup|capacity|count|prize|.*cost.*|max_.*|(.*_)?(x|y|lat|lon)")


@dataclass
class Scales:
    """What the numbers and the dates of a day's tables are measured in."""

    distance: str = ""  # the unit of the instance's distances, if that is known
    has_own_time: bool = False  # whether travel time is not just distance
    has_minutes: bool = False  # whether it is known to be in minutes
    has_clock: bool = False
    first_day: datetime.date | None = None
    is_month_first: bool = False
    zeros: dict[float, float] = field(default_factory=dict)  # what each kind of time counts from


class Table:
    def __init__(self, header: Header, wanted: Wanted, decimal: str | None, scales: Scales) -> None:
        self.header = header
        self.grid = header.grid
        self.fields = {each.role: each for each in reversed(wanted.fields)}
        self.scales = scales
        self.decimal = decimal
        self.roles: dict[int, str] = {}  # of the columns that have been read
        self.units: dict[int, str] = {}
        self.values: dict[int, Any] = {}  # as they were understood
        self.faults: dict[int, str] = {}  # the first of each bad row
        self.lines, self.columns = self.grid.body(header.line)
        if not self.lines:
            raise InstanceError(
                f"{place_of(self.grid, header.line)}: there is no row under the header"
            )
        width = len(header.headings)
        self.columns += [[""] * len(self.lines)] * (width - len(self.columns))
        numeric_roles = filter(_NUMERIC.fullmatch, header.candidates)
        numeric = [at for role in numeric_roles for at in self.all(role)]
        if self.grid.delimiter:
            self._refuse_broken_rows(width, numeric)
        self._fill_merged(self.all("demand") + self.all("pickup"))
        # A workbook's column may have values and no heading.
        extra = [at for at in range(width, len(self.columns)) if any(self.columns[at])]
        self.columns = [self.columns[at] for at in (*range(width), *extra)]
        self.headings = [*header.headings, *[""] * len(extra)]
        degrees = [self.columns[at] for role in ("lat", "lon") for at in self.all(role)[:1]]
        self.numerals = Numerals(
            lambda: (self.columns[at] for at in numeric), self.grid.delimiter, decimal, degrees
        )
        logger.debug("reading a table", extra={"table": self})

    def __len__(self) -> int:
        return len(self.lines)

    def all(self, role: str) -> list[int]:
        """Return the columns that could play a role, the likeliest first."""
        return [at for _, at in self.header.candidates.get(role, ())]

    def find(self, role: str) -> int | None:
        """Return a role's column. Two that are as likely are an error."""
        ranked = self.header.candidates.get(role, [])
        if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
            tied = [at for rank, at in ranked[:5] if rank == ranked[0][0]]
            names = " and ".join(quoted(self.heading(at)) for at in tied)
            raise self.header.error(
                f"columns {names} could each be the {role}; choose with --column {role}=NAME"
            )
        return ranked[0][1] if ranked else None

    def take(self, role: str, column: int | None = None) -> int | None:
        """Return a role's column, which then counts as read."""
        column = self.find(role) if column is None else column
        if column is not None and column not in self.roles:
            self.roles[column] = role
            if any(n >= UNSURE and at == column for n, at in self.header.candidates.get(role, ())):
                name = quoted(self.heading(column))
                role = "fleet." * ("capacity" in self.fields) + role
                warn(
                    f"column {name} is read as the {role}, though not all of its words are known; "
                    f"--column {role}={name} or --ignore-column {name} settles that"
                )
        return column

    def read(self, role: str) -> Any:
        """Return a role's values, by its field's parser."""
        parse = self.fields[role].parse if role in self.fields else None
        if parse is None or (column := self.take(role)) is None:
            return None
        self.values[column] = values = parse(self, column)
        return values

    def is_named(self, role: str) -> bool:
        return role in self.header.candidates and self.header.rank(role) == NAMED

    def each(
        self, column: int, read: Callable[[Any], _Value], blank: _Value, cells: Sequence[Any] = ()
    ) -> list[_Value]:
        """Return what `read` makes of each cell. A bad one is noted, and gives the blank."""
        cells, known, causes = cells or self.columns[column], {}, {}
        for cell in dict.fromkeys(cells):
            try:
                known[cell] = read(cell)
            except Unreadable as cause:
                known[cell], causes[cell] = blank, str(cause)
        for row in (row for row, cell in enumerate(cells) if cell in causes) if causes else ():
            self.refuse(row, column, causes[cells[row]])
        self.values[column] = values = list(map(known.__getitem__, cells))
        return values

    def refuse(self, row: int, column: int, cause: str) -> None:
        if (self.lines[row], column) in self.grid.uncalculated:
            cause = "is a formula with no stored value; open the workbook and save it again"
        message = f"{self.place(row)}: column {quoted(self.headings[column])} {cause}"
        self.faults.setdefault(row, message)

    def raise_faults(self, remedy: str = "") -> None:
        if faults := [fault for _, fault in sorted(self.faults.items())]:
            more = f"; and {pluralize(len(faults) - 20, 'more bad row')}" * (len(faults) > 20)
            raise InstanceError("; ".join(faults[:20]) + more + remedy)

    def place(self, row: int) -> str:
        return place_of(self.grid, self.lines[row])

    def heading(self, column: int) -> str:
        """Return it in full, with the heading of its group."""
        return "".join(self.header.groups[column : column + 1]) or f"column {column + 1}"

    def texts(self, column: int) -> list[str]:
        return texts_of(self.columns[column])

    def sample(self, column: int, size: int = 300) -> list[str]:
        """Return some of a column's filled cells, from all over it."""
        cells = self.columns[column]
        filled: Column = cells[:: 1 + len(cells) // size]
        if "" in filled:
            filled = [cell for cell in cells if cell != ""]
        return [text for text in texts_of(filled[:: 1 + len(filled) // size]) if text]

    def unused(self) -> list[int]:
        columns = enumerate(self.columns)
        unread = ((at, cells) for at, cells in columns if at not in self.roles)
        return [at for at, cells in unread if self.headings[at] or any(cells)]

    def keep(self, rows: Sequence[int]) -> None:
        """Drop all other rows. That comes before any is read."""
        if len(rows) < len(self):
            self.lines = [self.lines[row] for row in rows]
            self.columns = [[column[row] for row in rows] for column in self.columns]

    def _fill_merged(self, loads: list[int]) -> None:
        """A cell merged over several rows holds for each; but a load would then multiply."""
        rows = {line: row for row, line in enumerate(self.lines)} if self.grid.merged else {}
        for first, last, column in self.grid.merged:
            has_cell = first in rows and column < len(self.columns)
            if has_cell and text_of(self.columns[column][rows[first]]):
                if column in loads:
                    name = quoted(self.header.headings[column])
                    raise InstanceError(
                        f"line {first}: column {name} is merged over rows; give each its own"
                    )
                cells: list[Cell] = list(self.columns[column])
                for line in rows.keys() & range(first, last + 1):
                    cells[rows[line]] = cells[rows[first]]
                self.columns[column] = cells

    def _refuse_broken_rows(self, width: int, numeric: list[int]) -> None:
        delimiter = self.grid.delimiter
        for texts in filter(any, map(texts_of, self.columns[width:])):
            raise InstanceError(
                f"{self.place(int(np.flatnonzero(texts)[0]))}: there are more values than the "
                f"header's {width} columns; is a {delimiter!r} inside a value not in quotes?"
            )
        for column in () if isinstance(self.lines, range) else self.columns:  # else it has no quote
            for row in (row for row, cell in enumerate(column) if "\n" in str(cell)):
                for line in str(column[row]).split("\n")[1:]:
                    cells = line.split(delimiter)
                    if numeric and all(at < len(cells) and is_number(cells[at]) for at in numeric):
                        raise InstanceError(
                            f"{self.place(row)}: a quote is left open, and swallows {quoted(line)}"
                        )
