"""This module holds the rows under a header, by column, and records how each column was read."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from filo2x.input.tables.context import ReadContext, option
from filo2x.input.tables.grid import text_of, texts_of
from filo2x.input.tables.header import Header, place_of
from filo2x.input.tables.matching import BY_CELLS, NAMED, SHARED_ROLES, UNSURE
from filo2x.input.tables.numerals import Numerals, Unreadable, is_number
from filo2x.input.tables.vocabulary import meanings, unit_in
from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError
from filo2x.model.notices import logger, pluralize
from filo2x.model.parsing.units import Quantity, Unit

_Value = TypeVar("_Value")
_NUMERIC = re.compile("demand|pickup|capacity|count|prize|.*cost.*|max_.*|(.*_)?(x|y|lat|lon)")
_MULTIPLE = re.compile(r"(?=[\d.]*[1-9])\d+(\.\d+)?")  # the number in a unit like 25kg
# The roles that a column keeps in spite of an unknown word in its heading, if it has no rival.
_PLAIN_ROLES = {"id", "lat", "lon", "x", "y", "coordinates", "demand", "capacity"}


class Table:
    """A `Table` holds a table's cells by column, with the role and the values of each read column.

    Rows and columns count from 0. `name` starts the messages about any table but that of the stops.
    """

    def __init__(self, header: Header, context: ReadContext, name: str = "") -> None:
        self.header, self.grid, self.context = header, header.grid, context
        self.prefix = f"{name}: " if name else ""
        self.fields = {field.role: field for field in reversed(header.fields)}
        self.role_prefix = "fleet." if "capacity" in self.fields else ""
        self.roles: dict[int, str] = {}  # the role of each column that has been read
        self.second_roles: list[tuple[int, str]] = []  # the further roles of columns
        self.units: dict[int, str] = {}  # the unit of each column's `values`
        self.values: dict[int, Any] = {}  # each column's cells as they were understood
        self.faults: dict[int, str] = {}  # the first error of each unreadable row
        # What else the user is told of how the table was read.
        self.remarks = [self.grid.code_page and f"read as {self.grid.code_page} (see `encoding`)"]
        self.settled = set(header.ignored)  # the columns that may stay unused without a question
        # What each corrected address was read as, by the prefix of its role and by its row.
        self.corrected: dict[tuple[str, int], str] = {}
        self.chosen: dict[int, set[str]] = {}  # the texts that `where` asks for in each column
        self.depots: set[int] = set()  # the nodes that are depots, with those added after the rows
        self.lines, self.columns = self.grid.body(header.line)
        if not self.lines:
            raise header.error("there is no row under the header")
        width = len(header.headings)
        self.columns += [[""] * len(self.lines)] * (width - len(self.columns))
        numeric = self.all(*filter(_NUMERIC.fullmatch, header.candidates))
        if self.grid.delimiter:
            self._refuse_broken_rows(width, numeric)
        self._fill_merged()
        self._fill_order_lines()
        # A workbook's column may have values and no heading.
        self.columns[width:] = filter(any, self.columns[width:])
        self.headings = header.headings + [""] * (len(self.columns) - width)
        self._replace_cells()
        degrees = [self.columns[at] for role in ("lat", "lon") for at in self.all(role)[:1]]
        numbers = [self.columns[column] for column in numeric]
        self.numerals = Numerals(numbers, self.grid.delimiter, context.options.decimal, degrees)
        logger.debug("reading a table", extra={"table": self})

    def __len__(self) -> int:
        return len(self.lines)

    def all(self, *roles: str) -> list[int]:
        """Return the columns that could have any of the roles; for each role, the surest first."""
        return [column for role in roles for _, column in self.header.candidates.get(role, ())]

    def read_in(self, *roles: str) -> list[int]:
        """Return the columns that have been read in any of the roles."""
        return [column for column, role in self.roles.items() if role in roles]

    def rank(self, role: str, column: int) -> int:
        """Return how surely a column has a role, as `matching.rank` does; 0 for no candidate."""
        return next((n for n, at in self.header.candidates.get(role, ()) if at == column), 0)

    def is_named(self, role: str) -> bool:
        """Return whether the user named a column for the role."""
        return role in self.header.candidates and self.header.rank(role) == NAMED

    def choose(self, role: str, columns: Sequence[int]) -> int:
        """Return the first of `columns`, and ask which has the role if another is just as sure."""
        tied = [at for at in columns if self.rank(role, at) == self.rank(role, columns[0])][:5]
        if len(tied) > 1:
            self.settled.update(tied)
            names = " and ".join(quoted(self.heading(column)) for column in tied)
            problem = f"{self.prefix}columns {names} could each be the {role}"
            is_named = self.rank(role, columns[0]) == NAMED
            answers = [self.ignore(n) if is_named else self.use_as(role, n) for n in tied]
            self.context.ask(problem, *answers)
        return columns[0]

    def take(self, role: str, column: int | None = None) -> int | None:
        """Record that a column is read in a role, and return it; by default, the surest column.

        Return None if there is no such column. Ask if its heading has an unknown word.
        """
        if column is None and self.all(role):
            column = self.choose(role, self.all(role))
        if column is not None and column not in self.roles:
            self.roles[column] = role
            if self.rank(role, column) >= (BY_CELLS if role in _PLAIN_ROLES else UNSURE):
                problem = f"may be the {role}, but a word of its heading is not known"
                rival = {"opens": ["closes"], "closes": ["opens"]}.get(role, [])
                self.ask_role(column, problem, role, *rival)
        elif column is not None and role in SHARED_ROLES and self.roles[column] != role:
            self.second_roles.append((column, role))
        return column

    def read(self, role: str) -> Any:
        """Take a role's column and return its value for each row, or None if there is none."""
        column, parse = self.take(role), self.fields[role].parse if role in self.fields else None
        return None if parse is None or column is None else parse(self, column)

    def each(
        self, column: int, read: Callable[[Any], _Value], blank: _Value, cells: Sequence[Any] = ()
    ) -> list[_Value]:
        """Return what `read` makes of each cell of a column, or of `cells` if those are given.

        A cell for which `read` raises `Unreadable` gives `blank`, and its row gets a fault.
        """
        cells, known, causes = cells or self.columns[column], {}, {}
        for cell in dict.fromkeys(cells):
            try:
                known[cell] = read(cell)
            except Unreadable as cause:
                known[cell], causes[cell] = blank, str(cause)
        for row in [row for row, cell in enumerate(cells) if cell in causes] if causes else ():
            self.refuse(row, column, causes[cells[row]])
        self.values[column] = values = list(map(known.__getitem__, cells))
        return values

    def ask(self, column: int, problem: str, *answers: str) -> None:
        """Ask a question about a column. `problem` follows the column's name in the message."""
        self.settled.add(column)
        self.context.ask(f"{self.prefix}column {quoted(self.heading(column))} {problem}", *answers)

    def ask_role(self, column: int, problem: str, *roles: str) -> None:
        """Ask whether a column has one of these roles, or is to be ignored."""
        self.ask(column, problem, *(self.use_as(r, column) for r in roles), self.ignore(column))

    def use_as(self, role: str, column: int) -> str:
        """Return the option that gives a column a role. A capacity joins those that were read."""
        columns = {column, *self.read_in("capacity")} if role == "capacity" else {column}
        headings = [self.heading(at) for at in sorted(columns)]
        return option(columns={self.role_prefix + role: headings if headings[1:] else headings[0]})

    def ignore(self, column: int) -> str:
        """Return the option that leaves a column unused."""
        return option(ignore_columns=self.heading(column))

    def in_units(self, column: int, *units: str) -> list[str]:
        """Return, for each of the units, the option that gives it to a column."""
        return [option(units={self.heading(column): unit}) for unit in units]

    def read_as(self, column: int, text: str, meaning: str) -> str:
        """Return the option that replaces a column's cells that hold `text` with `meaning`."""
        return option(replace={f"{self.heading(column)}:{text}": meaning})

    def refuse(self, row: int, column: int, cause: str) -> None:
        """Record that a row cannot be read. `cause` follows the column's name in the message."""
        if (self.lines[row], column) not in self.grid.uncalculated:  # `review` asks about those.
            message = f"{self.place(row)}: column {quoted(self.headings[column])} {cause}"
            self.faults.setdefault(row, message)

    def refuse_where(self, is_bad: Any, column: int, cause: str) -> None:
        """Call `refuse` for each row for which `is_bad` has a true value."""
        for row in np.flatnonzero(is_bad).tolist():
            self.refuse(row, column, cause)

    def report_faults(self, remedy: str = "") -> None:
        """Add the unreadable rows to the open questions. `remedy` follows the last of them."""
        faults = [self.prefix + fault for _, fault in sorted(self.faults.items())]
        if len(faults) > 20:
            faults[20:] = [f"there are {pluralize(len(faults) - 20, 'more bad row')}"]
        self.context.questions += [*faults[:-1], *(fault + remedy for fault in faults[-1:])]

    def place(self, row: int) -> str:
        """Return where a row is in the user's table, like "line 7"."""
        return place_of(self.grid, self.lines[row])

    def heading(self, column: int) -> str:
        """Return a column's heading, after the heading of its group if it has one."""
        return "".join(self.header.groups[column : column + 1]) or f"column {column + 1}"

    def unit(self, column: int, *quantities: Quantity) -> Unit | None:
        """Return the unit of one of the quantities that the user or the heading gives a column.

        The user may give a multiple, like "25kg".
        """
        stated = self.context.stated_unit(heading := self.heading(column))
        unit, count = unit_in(stated or heading, *quantities), _MULTIPLE.match(stated)
        return Unit(stated, unit.quantity, unit.size * float(count[0])) if unit and count else unit

    def texts(self, column: int) -> list[str]:
        """Return a column's cells as trimmed texts."""
        return texts_of(self.columns[column])

    def sample(self, column: int, size: int = 300) -> list[str]:
        """Return up to `size` of a column's filled cells as texts, from all over the column."""
        filled = self.columns[column]
        if "" in filled[:: 1 + len(filled) // size]:
            filled = [cell for cell in filled if cell != ""]
        return [text for text in texts_of(filled[:: 1 + len(filled) // size]) if text]

    def unused(self) -> list[int]:
        """Return the columns that have no role, but a heading or a value."""
        unread = (column for column in range(len(self.columns)) if column not in self.roles)
        return [column for column in unread if self.headings[column] or any(self.columns[column])]

    def keep(self, rows: Sequence[int]) -> None:
        """Drop all other rows. Call this before any column is read."""
        if len(rows) < len(self):
            self.lines = [self.lines[row] for row in rows]
            self.columns = [[column[row] for row in rows] for column in self.columns]

    def _replace_cells(self) -> None:
        """Apply the option `replace`, whose keys are like "Status:On hold", in any letter case."""
        for key, new in (self.context.options.replace or {}).items():
            for column, cells in enumerate(self.columns):
                old = key.casefold().removeprefix(f"{self.heading(column).casefold()}:")
                if old != key.casefold():
                    replaced = [new if text_of(cell).casefold() == old else cell for cell in cells]
                    self.columns[column] = replaced

    def _fill_merged(self) -> None:
        """Copy each cell that is merged over several rows into all of them. A load is refused."""
        for first, last, column in self.grid.merged:
            start, end = bisect_left(self.lines, first), bisect_right(self.lines, last)
            cells: Any = self.columns[column] if column < len(self.columns) else []
            if start < len(cells) and self.lines[start] == first and text_of(cells[start]):
                if column in self.all("demand", "pickup"):
                    self.ask(column, f"is merged over rows from line {first}; give each its own")
                cells[start:end] = [cells[start]] * (end - start)

    def _fill_order_lines(self) -> None:
        """Fill the empty cells of each further line of an order, but for its amounts.

        Such a row has the id of the row above it, no place or address, and mostly empty cells.
        """
        places = self.all("lat", "x", "coordinates", "address")
        if not places or not self.all("id") or all(self.columns[places[0]]):
            return
        places += [at for at, text in enumerate(self.header.groups) if "address" in meanings(text)]
        ids, own = self.columns[self.all("id")[0]], self.all("demand", "pickup", "service", "prize")
        for row in (row for row in range(1, len(self)) if ids[row] == ids[row - 1] != ""):
            empty = {at for at, cells in enumerate(self.columns) if cells[row] == ""}
            if empty >= {*places} and 2 * len(empty) > len(self.columns):
                for column in empty.difference(own):
                    cells: Any = self.columns[column]
                    cells[row] = cells[row - 1]

    def _refuse_broken_rows(self, width: int, numeric: list[int]) -> None:
        """Raise if a line has over `width` values, or if an open quote swallows a row.

        A row is known by the numbers that it has in the columns `numeric`.
        """
        delimiter = self.grid.delimiter
        if texts := next(filter(any, map(texts_of, self.columns[width:])), None):
            raise InstanceError(
                f"{self.place(int(np.flatnonzero(texts)[0]))}: there are more values than the "
                f"header's {width} columns; is a {delimiter!r} inside a value not in quotes?"
            )
        if isinstance(self.lines, range):  # The text was split at once, so it has no quotes.
            return
        for row, cell in (item for column in self.columns for item in enumerate(column)):
            for line in str(cell).split("\n")[1:]:
                cells = line.split(delimiter)
                numbers = [at for at in numeric if at < len(cells) and is_number(cells[at])]
                if 2 * len(numbers) > len(numeric):
                    problem = f"a quote is left open, and swallows {quoted(line)}"
                    raise InstanceError(f"{self.place(row)}: {problem}")
