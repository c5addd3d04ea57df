"""This module reads numbers with decimal points or commas, and with thousands marks."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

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


@dataclass
class Numerals:
    """`Numerals` reads one table's numbers. A form like 1,234 follows its unambiguous numbers."""

    columns: Iterable[Column]  # the table's columns of numbers, which are looked at only if needed
    delimiter: str
    given: str | None  # the user's decimal mark
    degrees: Iterable[Column] = ()  # columns with no thousands, so that any mark in them is decimal

    @cached_property
    def _witnesses(self) -> list[str]:
        """The numbers by which the decimal mark is judged."""
        return list(_marked(self.columns))

    @cached_property
    def mark(self) -> str | None:
        """The table's decimal mark, if that is settled."""
        if self.given is not None:
            return self.given
        marks = {min(found) for found in map(readings, self._witnesses) if len(found) == 1}
        if not marks:
            marks = {"." if "." in cell else "," for cell in _marked(self.degrees)}
            if self.delimiter in (",", " "):
                return "." if "," not in marks else None
        return marks.pop() if len(marks) == 1 else None

    def read(
        self, cells: Column, words: Mapping[str, float], place: Callable[[int], str]
    ) -> Floats:
        """Return the cells' numbers, or raise an error that starts with a bad cell's `place`.

        `words` has the value of each text, in lower case, that may stand in place of a number.
        """
        if (numbers := self.read_all(cells, words)) is None:
            numbers = np.zeros(len(cells))
            for index, cell in enumerate(cells):
                try:
                    numbers[index] = self.read_one(cell, words)
                except Unreadable as error:
                    raise InstanceError(f"{place(index)} {error}") from None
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
            rest[at] = "0" if self.delimiter else 0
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
        numbers = self.read_joined(text, "\t", is_small)
        return numbers if numbers is not None and len(numbers) == len(cells) else None

    def read_joined(self, text: str, delimiter: str, is_small: bool = False) -> Floats | None:
        """Return the numbers in a text of cells, if `float` reads each as meant; else None.

        `is_small` is as for `read_all`.
        """
        marks = text.translate(_PLAIN | {ord(delimiter): None})
        if not text.strip() or (marks and (marks.strip(marks[0]) or marks[0] not in ".,")):
            return None
        if marks and not is_small and marks[0] != self.mark:
            return None
        text = text.replace(",", ".") if "," in marks else text
        kind = float if marks or "e" in text or "E" in text else np.int64  # which is quicker
        with suppress(ValueError):
            return np.loadtxt([text], kind, delimiter=delimiter, ndmin=1).astype(float, copy=False)
        return None

    def read_one(self, cell: Cell, words: Mapping[str, float], is_small: bool = False) -> float:
        """Return one cell's number, or raise `Unreadable`. The arguments are as for `read_all`."""
        if isinstance(cell, float):
            return cell
        text = text_of(cell)
        if text.casefold() in words:
            return words[text.casefold()]
        found = readings(text)
        if self.given is not None and not is_small:
            found = {mark: value for mark, value in found.items() if mark == self.given}
        if not found:
            raise Unreadable.of(cell, "is not a number")
        if len(set(found.values())) == 1 or is_small:
            return min(found.values(), key=abs)
        # A point that is only assumed from the delimiter does not make a comma part thousands.
        if self.mark and ("," not in text or self.mark == "," or "." in "".join(self._witnesses)):
            return found[self.mark]
        raise Unreadable(
            f"is {quoted(text)}, which is ambiguous: {found['.']:g} with a decimal point, "
            f"{found[',']:g} with a decimal comma; say which with --decimal",
        )


def _marked(columns: Iterable[Column]) -> Iterator[str]:
    """Return the first texts that have a point or a comma, taken from several of the columns."""
    texts = ((t for t in c if isinstance(t, str) and ("." in t or "," in t)) for c in columns)
    return islice((text for marked in texts for text in islice(marked, _WITNESSES)), 3 * _WITNESSES)
