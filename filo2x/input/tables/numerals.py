"""This module reads numbers with decimal points or commas, and with thousands marks."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from filo2x.input.tables.grid import Cell, Column, text_of
from filo2x.input.text import quoted
from filo2x.model.caching import cached_property
from filo2x.model.errors import InstanceError
from filo2x.model.parsing.values import Floats

_FORMS = {
    decimal: re.compile(
        rf"[+-]?(?:(?:[1-9][0-9]{{0,2}}(?:[{other} '\u2019\u00a0\u202f][0-9]{{3}})+|[0-9]+)"
        rf"(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    )
    for decimal, other in (".,", ",.")
}
_PLAIN = str.maketrans("", "", "0123456789+-eE \t")
_NARROW = {0x2212: "-"} | {0xFEE0 + ord(mark): mark for mark in "0123456789.,+-"}  # full-width
_WITNESSES = 500  # cells with a mark in each column, by which the table's decimal mark is judged


class Unreadable(InstanceError):
    """This error means that one cell is wrong. Its message follows the words that name the cell."""

    index = 0  # of the cell, where several were read

    @classmethod
    def of(cls, cell: Cell, cause: str) -> "Unreadable":
        """Return an error like "is 'x', which `cause`", or "is empty"."""
        return cls(f"is {quoted(text_of(cell))}, which {cause}" if text_of(cell) else "is empty")


def readings(text: str) -> dict[str, float]:
    """Return a text's value under each decimal mark that it can have; none if it is no number."""
    text = text.strip().translate(_NARROW)
    return {
        decimal: float(re.sub(rf"[^0-9eE+\-{decimal}]", "", text).replace(",", "."))
        for decimal, form in _FORMS.items()
        if len(text) < 500 and form.fullmatch(text)
    }


def is_number(cell: Cell) -> bool:
    """Return whether a cell is a number, under either decimal mark."""
    return bool(readings(cell)) if isinstance(cell, str) else type(cell) in (int, float)


def is_ambiguous(cell: Cell) -> bool:
    """Return whether the value of a cell like 1,234 depends on the decimal mark."""
    return isinstance(cell, str) and len(set(readings(cell).values())) > 1


class Numerals:
    """`Numerals` reads one table's numbers. A form like 1,234 follows its unambiguous numbers."""

    def __init__(
        self,
        columns: Callable[[], Iterable[Column]],
        delimiter: str,
        decimal: str | None,
        degrees: Iterable[Column] = (),
    ) -> None:
        """Take a function that gives the table's columns of numbers, and the user's mark if any.

        The columns `degrees` hold no number in the thousands, so any mark in them is decimal.
        """
        self._columns = columns
        self._degrees = degrees
        self._delimiter = delimiter
        self._given = decimal

    @cached_property
    def mark(self) -> str | None:
        """The table's decimal mark, if that is settled."""
        if self._given is not None:
            return self._given
        marks: set[str] = set()
        marked = (cell for column in self._columns() for cell in _marked(column))
        for found in map(readings, islice(marked, 3 * _WITNESSES)):
            marks |= found.keys() if len(found) == 1 else set()
        if not marks:
            cells = (cell for column in self._degrees for cell in _marked(column))
            marks = {"." if "." in cell else "," for cell in cells}
            if self._delimiter in (",", " "):
                return "." if "," not in marks else None
        return marks.pop() if len(marks) == 1 else None

    def read(self, cells: Column, words: Mapping[str, float]) -> Floats:
        """Return the cells' numbers, or raise `Unreadable` with the index of a bad cell.

        `words` has the value of each text, in lower case, that may stand in place of a number.
        """
        if (numbers := self.read_all(cells, words)) is None:
            numbers = np.zeros(len(cells))
            for index, cell in enumerate(cells):
                try:
                    numbers[index] = self.read_one(cell, words)
                except Unreadable as error:
                    error.index = index
                    raise
        return numbers

    def read_all(
        self, cells: Column, words: Mapping[str, float], is_small: bool = False
    ) -> Floats | None:
        """Return what `read` does, but quickly; or None if some cell is not plain.

        `is_small` says that no number is in the thousands.
        """
        if (numbers := self._read_plain(cells, is_small)) is not None:
            return numbers
        spellings = {form: word for word in words for form in (word, word.upper(), word.title())}
        worded, rest = [at for at, cell in enumerate(cells) if cell in spellings], list(cells)
        for at in worded:
            rest[at] = "0" if self._delimiter else 0
        if worded and (numbers := self._read_plain(rest, is_small)) is not None:
            numbers[worded] = [words[spellings[str(cells[at])]] for at in worded]
        return numbers

    def _read_plain(self, cells: Column, is_small: bool) -> Floats | None:
        """Return the cells' numbers if `float` reads each as it is meant, and else None."""
        try:
            text = "\t".join(cells)  # type: ignore[arg-type]
        except TypeError:
            with suppress(OverflowError):
                if set(map(type, cells)) <= {int, float}:
                    return np.array(cells, dtype=np.float64)
            return None
        numbers = self.read_joined(text, "\t", is_small, cells)
        return numbers if numbers is not None and len(numbers) == len(cells) else None

    def read_joined(
        self, text: str, delimiter: str, is_small: bool = False, cells: Any = ()
    ) -> Floats | None:
        """Return the numbers in a text of cells, if `float` reads each as meant; else None.

        It is faster if the `cells` are given too. `is_small` is as for `read_all`.
        """
        marks = text.translate(_PLAIN | {ord(delimiter): None})
        if not text.strip() or (marks and (marks.strip(marks[0]) or marks[0] not in ".,")):
            return None
        if marks and not is_small and marks[0] != self.mark:
            return None
        with suppress(ValueError):
            if cells and "," not in marks:
                return np.fromiter(map(float, cells), np.float64, len(cells))
            text = text.replace(",", ".") if "," in marks else text
            return np.loadtxt([text], delimiter=delimiter, ndmin=1)
        return None

    def read_one(self, cell: Cell, words: Mapping[str, float], is_small: bool = False) -> float:
        """Return one cell's number, or raise `Unreadable`. The arguments are as for `read_all`."""
        if isinstance(cell, float):
            return cell
        text = text_of(cell)
        if text.casefold() in words:
            return words[text.casefold()]
        found = readings(text)
        if self._given is not None and not is_small:
            found = {mark: value for mark, value in found.items() if mark == self._given}
        if not found:
            raise Unreadable.of(cell, "is not a number")
        if len(set(found.values())) == 1 or is_small:
            return min(found.values(), key=abs)
        if self.mark is not None and ("," not in text or self.mark == "," or self._has_point):
            return found[self.mark]
        raise Unreadable(
            f"is {quoted(text)}, which is ambiguous: {found['.']:g} with a decimal point, "
            f"{found[',']:g} with a decimal comma; say which with --decimal",
        )

    @cached_property
    def _has_point(self) -> bool:
        """Whether a decimal point was seen, and not just assumed from the delimiter."""
        marked = (cell for column in self._columns() for cell in _marked(column))
        return any("." in cell for cell in islice(marked, 3 * _WITNESSES))


def _marked(column: Column) -> Iterable[str]:
    """Return the first of a column's texts that have a point or a comma."""
    cells = (cell for cell in column if isinstance(cell, str) and ("." in cell or "," in cell))
    return islice(cells, _WITNESSES)
