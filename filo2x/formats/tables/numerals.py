"""Numbers as people write them in tables: decimal points or commas, and thousands marks."""

import re
from collections.abc import Iterable

from filo2x.formats.tables.cells import Cell
from filo2x.formats.text import quoted
from filo2x.model.errors import InstanceError

_FORMS = {
    decimal: re.compile(
        rf"[+-]?(?:(?:[1-9][0-9]{{0,2}}(?:[{other} '\u2019\u00a0\u202f][0-9]{{3}})+|[0-9]+)"
        rf"(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    )
    for decimal, other in (".,", ",.")
}


def _readings(text: str) -> dict[str, float]:
    """The text's value under each decimal mark that it can have."""
    text = text.replace("\u2212", "-")
    return {
        decimal: float(re.sub(rf"[^0-9eE+\-{decimal}]", "", text).replace(",", "."))
        for decimal, form in _FORMS.items()
        if form.fullmatch(text)
    }


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_readings(cell))


class Numerals:
    """Reads one table's numbers. A form like 1,234 follows the table's unambiguous numbers."""

    def __init__(self, cells: Iterable[Cell], delimiter: str, decimal: str | None) -> None:
        self._cells = cells
        self._delimiter = delimiter
        self._given = decimal
        self._marks: set[str] | None = None

    def read(self, cell: Cell, *, is_small: bool = False) -> float:
        """`is_small` says that the value cannot be in the thousands."""
        if not isinstance(cell, str):
            return cell
        if cell.isascii() and cell.isdigit():
            return float(cell)
        readings = _readings(cell)
        if self._given is not None:
            readings = {mark: value for mark, value in readings.items() if mark == self._given}
        if not readings:
            raise InstanceError(f"is {quoted(cell)}, which is not a number" if cell else "is empty")
        if len(set(readings.values())) == 1 or is_small:
            return min(readings.values(), key=abs)
        if self._marks is None:
            found = (_readings(other) for other in self._cells if isinstance(other, str))
            self._marks = {mark for each in found if len(each) == 1 for mark in each}
        if len(self._marks) == 1:
            return readings[min(self._marks)]
        if not self._marks and "." in cell and self._delimiter in (",", " "):
            return readings["."]
        raise InstanceError(
            f"is {quoted(cell)}, which is ambiguous: {readings['.']:g} with a decimal point, "
            f"{readings[',']:g} with a decimal comma; say which with --decimal"
        )
