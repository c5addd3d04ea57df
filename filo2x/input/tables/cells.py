"""The parsers of columns other than times, and the tests of whether cells are of their kind.

An empty cell gives NaN or None. A bad one is noted by the table, and gives the same.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np

from filo2x.input.tables.angles import is_pair
from filo2x.input.tables.grid import Cell, Column, text_of
from filo2x.input.tables.numerals import Unreadable, is_number
from filo2x.input.tables.vocabulary import meanings, normal, unit_in, whole_meanings
from filo2x.model.notices import warn
from filo2x.model.parsing.units import Quantity, Unit, size_of, unit_named
from filo2x.model.parsing.values import Floats

if TYPE_CHECKING:
    from filo2x.input.tables.table import Table

_YES = "1 true yes y x depot ja j oui si sí sì sim wahr vrai verdadero vero waar verdadeiro"
_NO = "0 false no n customer nein non nee não nao falsch faux falso onwaar -"
FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(["", *_NO.split()], False)
_BLANKS = dict.fromkeys(("", "-"), math.nan)
_NO_LIMIT = _BLANKS | dict.fromkeys(("unlimited", "inf"), math.nan)
_WITH_UNIT = re.compile(r"([€$£]?) ?([+-]?[\d.,][\d.,' \u00a0]*?) ?([^\W\d]{0,15}3?\.?|[€$£])")
_RANKS = (
    "l low niedrig basse baja bassa laag",
    "m medium normal standard mittel media",
    "h high hoch haute alta hoog",
    "c critical urgent dringend urgente",
)
_PRIORITIES = {word: rank for rank, words in enumerate(_RANKS) for word in words.split()}
_IDLE = (
    "outofservice broken brokendown breakdown unavailable inactive off sick workshop maintenance"
)
_IDLE += " defekt ausserbetrieb enpanne horsservice averiado guasto kapot"
_STATUSES = {"done", "failed", "cancelled"}


def mostly(test: Callable[[Cell], object]) -> Callable[[Column], bool]:
    return lambda cells: 2 * sum(bool(test(cell)) for cell in cells) >= len(cells) > 0


def anything(cells: Column) -> bool:
    return True


def are_flags(cells: Column) -> bool:
    return bool(cells) and all(text_of(cell).casefold() in FLAGS for cell in cells)


def are_statuses(cells: Column) -> bool:
    return are_flags(cells) or any(whole_meanings(text_of(cell)) & _STATUSES for cell in cells)


def are_counts(cells: Column) -> bool:
    return all(is_number(cell) or text_of(cell).casefold() in _NO_LIMIT for cell in cells)


def are_costs(cells: Column) -> bool:
    """One that cannot be read is an error, and not a reason to drop the column."""
    return bool(cells) and not any(":" in text_of(cell) for cell in cells)


are_pairs = mostly(is_pair)
are_amounts = mostly(lambda cell: _WITH_UNIT.fullmatch(text_of(cell)) or is_number(cell))
are_ends = mostly(lambda cell: text_of(cell).casefold() in ("first", "last"))


def units_in(cells: Iterable[Cell], *quantities: Quantity) -> list[Unit]:
    """Return the units that cells state, the commonest first."""
    matches = (_WITH_UNIT.fullmatch(text_of(cell)) for cell in cells)
    units = Counter(unit_named(match[3], *quantities) for match in matches if match)
    return [unit for unit, _ in units.most_common() if unit]


def amounts(
    table: "Table", column: int, unit: Unit | None, words: dict[str, float] = _BLANKS
) -> Floats:
    """Return numbers in the column's unit. A cell may state another of the same quantity."""

    def read(cell: Cell) -> float:
        match = _WITH_UNIT.fullmatch(text_of(cell)[:60])
        word = (match[1] or match[3]) if match else ""
        own = unit_named(word, *([unit.quantity] if unit else [])) or unit_named(word)
        if not match or not own:
            return table.numerals.read_one(cell, words)
        if (factor := own.per(unit) if unit else own.quantity == "money" or None) is None:
            wanted = f"in {unit.name}" if unit else "plain numbers"
            raise Unreadable(f"is in {own.name}, but the column is {wanted}")
        return float(f"{factor * table.numerals.read_one(match[2], words):.12g}")

    table.units[column] = unit.name if unit else ""
    numbers = table.numerals.read_all(table.columns[column], words)
    return np.array(table.each(column, read, math.nan)) if numbers is None else numbers


def numbers(table: "Table", column: int) -> Floats:
    return amounts(table, column, None, _NO_LIMIT)


def money(table: "Table", column: int) -> Floats:
    return amounts(table, column, None)


def reloads(table: "Table", column: int) -> Floats:
    return numbers(table, column) - 1


def hourly(table: "Table", column: int) -> Floats:
    unit = unit_in(table.heading(column), "duration")
    return money(table, column) / (unit.size if unit else 60)


def per_distance(table: "Table", column: int) -> Floats:
    rates, unit = money(table, column), unit_in(table.heading(column), "distance")
    for row in np.flatnonzero(np.isnan(rates)) if not np.isnan(rates).all() else ():
        table.refuse(int(row), column, "is empty")
    return rates / _stretch(table, unit)


def distances(table: "Table", column: int) -> Floats:
    """No route is limited to a few metres, so small bare numbers are then kilometres."""
    heading = table.heading(column)
    unit = unit_in(heading, "distance")
    unit = unit or next(iter(units_in(table.sample(column), "distance")), None)
    lengths = amounts(table, column, unit, _NO_LIMIT)
    if unit is None and size_of(table.scales.distance, "distance") == 1 and (lengths <= 2000).any():
        unit, table.units[column] = unit_named("km"), "km"
        warn(f"column {heading!r} has no unit, and is read as km; put (km) or (mi) in its heading")
    return lengths * _stretch(table, unit)


def _stretch(table: "Table", unit: Unit | None) -> float:
    """Return the instance's units of distance in one of these, if both are known."""
    own = size_of(table.scales.distance, "distance")
    return unit.size / own if unit and own else 1.0


def names(table: "Table", column: int) -> list[list[str]]:
    def read(cell: Cell) -> list[str]:
        is_blank = text_of(cell).casefold() in ("", "-", "any", "none", "n/a", "na")
        return [] if is_blank else [name.strip() for name in re.split(r"[,;|+/]", text_of(cell))]

    return table.each(column, read, [])


def flags(table: "Table", column: int, blank: bool = False) -> list[bool]:
    def read(cell: Cell) -> bool:
        if (text := text_of(cell).casefold()) not in FLAGS:
            raise Unreadable.of(cell, "is not yes or no")
        return FLAGS[text] if text else blank

    return table.each(column, read, blank)


def priorities(table: "Table", column: int) -> list[float]:
    if any(map(is_number, table.sample(column))):
        warn(f"in column {table.heading(column)!r}, the highest number is served first")
    words = _BLANKS | _PRIORITIES | {"yes": 1, "no": 0, "true": 1, "false": 0}
    return table.each(column, lambda cell: table.numerals.read_one(cell, words), 0)


def statuses(table: "Table", column: int) -> list[str]:
    """A column headed `Done` has flags; one headed `Status` has words."""
    own = min(meanings(table.heading(column)) & _STATUSES, default="")

    def read(cell: Cell) -> str:
        said = whole_meanings(text := text_of(cell).casefold()) & _STATUSES
        is_denied = re.search(r"\b(not|nicht|non|no|niet|partial\w*)\b", text)
        return own if FLAGS.get(text) else "" if is_denied else min(said, default="")

    return table.each(column, read, "")


def vehicle_statuses(table: "Table", column: int) -> list[str | None]:
    """A column headed `Available` has flags, and one headed `Out of service` has them reversed."""
    is_reversed = normal(table.heading(column)) in _IDLE.split()

    def read(cell: Cell) -> str | None:
        text = normal(text_of(cell))
        is_idle = text in _IDLE.split() or (text and FLAGS.get(text) is is_reversed)
        return "out of service" if is_idle else "frozen" if text in ("frozen", "locked") else None

    return table.each(column, read, None)
