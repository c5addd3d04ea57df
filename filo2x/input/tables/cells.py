"""This module parses columns of amounts and names, and tests whether cells are of those kinds.

An empty cell gives NaN. So does an unreadable one, whose row gets a fault in the table.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from filo2x.input.tables.angles import is_pair
from filo2x.input.tables.context import option
from filo2x.input.tables.grid import Cell, Column, ListCell, text_of
from filo2x.input.tables.numerals import Unreadable, is_number, readings
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import cell_meanings
from filo2x.model.parsing.clock import duration_minutes
from filo2x.model.parsing.units import LOADS, Quantity, Unit, size_of, unit_named
from filo2x.model.parsing.values import Floats

_BLANKS = dict.fromkeys(("", "-", "null"), math.nan)
_NO_LIMIT = _BLANKS | dict.fromkeys(("unlimited", "inf"), math.nan)
_WITH_UNIT = re.compile(r"([€$£]?) ?([+-]?[\d.,][\d.,' \u00a0]*?) ?([^\W\d]{0,15}3?\.?|[€$£])")
_PRIORITIES = {"low": 0, "no": 0, "medium": 1, "yes": 1, "high": 2, "critical": 3}


def mostly(test: Callable[[Cell], object]) -> Callable[[Column], bool]:
    """Return a test of whether there are cells, and at least half of them pass `test`."""
    return lambda cells: 2 * sum(bool(test(cell)) for cell in cells) >= len(cells) > 0


def anything(cells: Column) -> bool:
    """Return True, for a role that a column has by its heading alone, even if it is empty."""
    return True


def are_counts(cells: Column) -> bool:
    """Return whether each cell is a number, or a word for no limit."""
    return all(is_number(cell) or text_of(cell).casefold() in _NO_LIMIT for cell in cells)


def are_costs(cells: Column) -> bool:
    """Return whether there are cells and none is a time, so that a bad cost gets an error."""
    return bool(cells) and not any(":" in text_of(cell) for cell in cells)


are_pairs = mostly(is_pair)
are_amounts = mostly(lambda cell: _WITH_UNIT.fullmatch(text_of(cell)[:60]) or is_number(cell))
are_units = mostly(lambda cell: unit_named(text_of(cell), *LOADS))
are_ends = mostly(lambda cell: text_of(cell).casefold() in ("first", "last"))


def units_in(cells: Iterable[Cell], *quantities: Quantity) -> list[Unit]:
    """Return the units of these quantities that the cells state, the commonest first."""
    matches = (_WITH_UNIT.fullmatch(text_of(cell)[:60]) for cell in cells)
    units = Counter(unit_named(match[3], *quantities) for match in matches if match and match[3])
    return [unit for unit, _ in units.most_common() if unit]


def least_parts(table: Table, column: int) -> Floats:
    """Return a column's numbers, and ask if it has a unit that parts may not be counted in."""
    units = {table.unit(at, *LOADS) for at in table.read_in("demand", "pickup")}
    unit = table.unit(column, *LOADS)
    if unit and not (unit in units and (len(units) == 1 or unit.quantity == "count")):
        problem = f"is in {unit.name}, but parts are counted in an order's smallest whole load"
        table.ask(column, problem, table.ignore(column))
    return amounts(table, column)


def amounts(
    table: Table, column: int, unit: Unit | None = None, words: Mapping[str, float] = _BLANKS
) -> Floats:
    """Return a column's numbers in `unit`, which is also the unit of a cell that states none.

    `words` gives the value of each text, in lower case, that may stand in place of a number.
    """

    def read(cell: Cell) -> float:
        """Return one cell's number, converted from the unit that it states."""
        match = _WITH_UNIT.fullmatch(text_of(cell)[:60])
        word = (match[1] or match[3]) if match else ""
        stated = (unit and unit_named(word, unit.quantity)) or unit_named(word)
        if not match or not stated:
            return table.numerals.read_one(cell, words)
        if (factor := stated.per(unit) if unit else stated.quantity == "money" or None) is None:
            wanted = f"in {unit.name}" if unit else "plain numbers"
            raise Unreadable(f"is in {stated.name}, but the column is {wanted}")
        return float(f"{factor * table.numerals.read_one(match[2], words):.12g}")

    numbers = table.numerals.read_all(table.columns[column], words)
    if numbers is None:
        numbers = np.array(table.each(column, read, math.nan))
        if unit and not table.unit(column, unit.quantity):
            distinct = set(table.columns[column])
            stated = [found.name for found in units_in(distinct, unit.quantity)]
            if stated and any(any(readings(text_of(cell)).values()) for cell in distinct):
                answers = table.in_units(column, *dict.fromkeys([unit.name, *stated]))
                table.ask(column, "has numbers with a unit and numbers without", *answers)
    if table.context.options.decimal is None and (np.nan_to_num(numbers) % 1).any():
        _ask_about_thousands(table, column)
    table.units[column], table.values[column] = unit.name if unit else "", numbers
    return numbers


def _ask_about_thousands(table: Table, column: int) -> None:
    """Ask for the decimal mark if a cell like 1.200 was read as 1.2, and its column allows 1200."""
    texts = (cell.strip() for cell in dict.fromkeys(table.columns[column]) if isinstance(cell, str))
    numbers = [match[2] for text in texts if (match := _WITH_UNIT.fullmatch(text[:60]))]
    marked = [text for text in numbers if "." in text or "," in text]
    are_ambiguous = marked and all(len({*readings(text).values()}) > 1 for text in marked)
    if are_ambiguous and (table.numerals.mark or "-") in marked[0]:
        values = readings(marked[0]).items()
        largest = max((float(text) for text in numbers if text.isdecimal()), default=0)
        # Between commas, 4.004 beside 3 and 8 is no thousand, but 4.000 may be.
        is_near = 100 * largest >= max(value for _, value in values)
        if table.grid.delimiter != "," or is_near or (largest and marked[0].endswith("0")):
            answers = (f"{option(decimal=mark)} for {value:g}" for mark, value in values)
            table.ask(column, f"has {marked[0]}, whose mark may part thousands", *answers)


def limits(table: Table, column: int) -> Floats:
    """Return a column's plain numbers, with NaN for no limit."""
    return amounts(table, column, None, _NO_LIMIT)


def reloads(table: Table, column: int) -> Floats:
    """Return the number of reloads for each number of trips in a column."""
    return limits(table, column) - 1


def hourly(table: Table, column: int) -> Floats:
    """Return a column's costs per minute. If it states no unit, its cells are per hour."""
    unit = table.unit(column, "duration")
    return amounts(table, column) / (unit.size if unit else 60)


def per_distance(table: Table, column: int) -> Floats:
    """Return a column's costs per unit of the instance's distances. No cell may be empty."""
    rates = amounts(table, column)
    table.refuse_where(np.isnan(rates) & ~np.isnan(rates).all(), column, "is empty")
    return rates / _distance_factor(table, table.unit(column, "distance"))


def distances(table: Table, column: int) -> Floats:
    """Return a column's limits on distance, in the unit of the instance's distances.

    Where that is metres, bare numbers are metres if all are above 2,000. If none is, they are in
    the unit that the user has for roads.
    """
    context, stated = table.context, units_in(table.sample(column), "distance")
    unit = table.unit(column, "distance") or next(iter(stated), None)
    lengths = amounts(table, column, unit, _NO_LIMIT)
    if unit is None and size_of(context.distance_unit, "distance") == 1 and (lengths <= 2000).any():
        unit, table.units[column] = unit_named(context.road_unit), context.road_unit
        if unit is None or (lengths > 2000).any():
            table.ask(column, "has no unit", *table.in_units(column, "km", "mi", "m"))
    return lengths * _distance_factor(table, unit)


def _distance_factor(table: Table, unit: Unit | None) -> float:
    """Return the size of `unit` in the instance's unit of distance; 1 if either is unknown."""
    size = size_of(table.context.distance_unit, "distance")
    return unit.size / size if unit and size else 1.0


def names(table: Table, column: int) -> list[list[str]]:
    """Return the names in each cell of a column: a list's items, or the parts of a text."""

    def read(cell: Cell) -> list[str]:
        """Return one cell's names."""
        if isinstance(cell, ListCell):
            return cell.items
        is_blank = text_of(cell).casefold() in ("", "-", "any", "none", "n/a", "na", "null")
        return [] if is_blank else [name.strip() for name in re.split(r"[,;|+/]", text_of(cell))]

    return table.each(column, read, [])


def labels(table: Table, column: int) -> list[str | float]:
    """Return each cell of a column as a text."""
    return [text or math.nan for text in table.texts(column)]


def are_driving_rules(cells: Column) -> bool:
    """Return whether no cell is a duration or a span of hours, as some under `Driver hours` are."""
    texts = list(map(text_of, cells))
    return not any(re.fullmatch(r"[\d\W]*\d", t) or duration_minutes(t) for t in texts)


def driving_rules(table: Table, column: int) -> list[str | None]:
    """Return each row's rule on drivers' hours as a text, or None for a cell like "none"."""
    blanks = "", "-", "no", "none", "n/a"
    return [None if text.casefold() in blanks else text for text in table.texts(column)]


def priorities(table: Table, column: int) -> Floats:
    """Return each row's priority, of which the highest is served first.

    If the numbers may be ranks, like 1, 2 and 3, set the context's `priority_question`.
    """
    texts = {text.casefold() for text in table.texts(column)}
    words = {t: cell_meanings(t) & _PRIORITIES.keys() for t in texts if not is_number(t)}
    known = {text: _PRIORITIES[min(found)] for text, found in words.items() if found}
    numbers = amounts(table, column, None, _BLANKS | known)
    levels = {n for row, n in enumerate(numbers.tolist()) if n == n and row not in table.depots}
    are_ranks = len(levels) > 1 and 1 <= min(levels) <= max(levels) <= max(10, len(levels))
    if are_ranks and not known and not table.is_named("priority"):
        table.settled.add(column)
        table.context.priority_question = (
            f"not all stops fit, and column {table.heading(column)!r} does not say which go first; "
            f"give {table.use_as('rank', column)} if 1 is the most urgent, or "
            f"{table.use_as('priority', column)} if the highest number is"
        )
    return numbers


def ranks(table: Table, column: int) -> Floats:
    """Return priorities for a column in which the lowest number is served first."""
    numbers = amounts(table, column)
    return float(np.nan_to_num(numbers).max()) + 1 - numbers
