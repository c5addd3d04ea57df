"""This module reads the columns whose cells come from a closed set: flags, types and statuses.

A cell counts only as a whole, whatever its letter case, accents and spaces. Any other text in such
a column is a question.
"""

from collections.abc import Callable, Mapping
from functools import partial

from filo2x.input.tables.context import option
from filo2x.input.tables.grid import Column, text_of
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import STATUS_MEANINGS, cell_meanings, meanings
from filo2x.input.text import quoted

# For each closed set, the value of each of the vocabulary's meanings. "" is to be planned as usual.
_FLAGS = {"yes": "yes", "no": "no"}
_STATUSES = {"cancelled": "cancelled", "done": "done", "failed": "failed"}
_STOP_STATUSES = _STATUSES | {"pending": "", "in use": ""}
_VEHICLE_STATUSES = {"frozen": "frozen", "out of service": "out of service", "in use": ""}
_TYPES = {"delivery": "delivery", "depot": "depot", "pickup": "pickup"}
_TYPES |= dict.fromkeys(("stop", "order", "service"), "stop")


def _value(values: Mapping[str, str], text: str) -> str | None:
    """Return the value of a text in one of the closed sets, or None if it is not in the set."""
    return next((value for word, value in values.items() if word in cell_meanings(text)), None)


flag, stop_type = partial(_value, _FLAGS), partial(_value, _TYPES)
stop_status = partial(_value, _STATUSES)


def are_flags(cells: Column) -> bool:
    """Return whether all cells say yes or no, or most say so in words and not by 1 and 0."""
    flags = [text for text in map(text_of, cells) if flag(text)]
    return 0 < len(flags) == len(cells) or 2 * sum(map(str.isalpha, flags)) > len(cells)


def may_be_statuses(cells: Column) -> bool:
    """Return whether some cell holds any status, even that of an open stop."""
    return any(cell_meanings(text_of(cell)) & STATUS_MEANINGS for cell in cells)


def _read(
    table: Table, column: int, meaning: Callable[[str], str | None], *examples: str
) -> list[str]:
    """Return the `meaning` of each cell, with "" for an empty one, and ask where it is None.

    The question offers each of the `examples` in the cell's place. Nothing is asked about a depot,
    or about a text that the user picked with `where`.
    """
    texts, unknown = table.texts(column), dict[str, int]()
    known = {text: meaning(text) for text in set(texts)} | {"": ""}
    known |= {blank: meaning(blank) or "" for blank in ("-", "NULL")}
    for row, text in enumerate(texts):
        is_chosen = text.casefold() in table.chosen.get(column, ())
        if known[text] is None and row not in table.depots and not is_chosen:
            unknown.setdefault(text, row)
    for text, row in list(unknown.items())[:10]:
        answers = [table.read_as(column, text, example) for example in examples]
        if not table.role_prefix:
            answers.insert(0, option(where=f"{table.heading(column)}!={text}"))
        problem = f"has {quoted(text)} on {table.place(row)}, whose meaning is not known"
        table.ask(column, problem, *answers, table.ignore(column))
    table.values[column] = values = [known[text] or "" for text in texts]
    return values


def flags(table: Table, column: int, blank: bool | None = False) -> list[bool | None]:
    """Return whether each cell of a column says yes. An empty cell gives `blank`."""
    return [word == "yes" if word else blank for word in _read(table, column, flag, "yes", "no")]


def stop_statuses(table: Table, column: int) -> list[str]:
    """Return each row's status, or "". Under a heading like `Done`, the cells say yes or no."""
    heading, by_flag = table.heading(column), {}
    if status := min(meanings(heading) & _STATUSES.keys(), default=""):
        by_flag = {"yes": status, "no": ""}
    elif "in use" in cell_meanings(heading):  # as in a column `Active`
        by_flag = {"yes": ""}
    return _read(table, column, partial(_value, by_flag | _STOP_STATUSES), "open")


def vehicle_statuses(table: Table, column: int) -> list[str | None]:
    """Return each vehicle's status, or None. Yes means in use, but under `Out of service`."""
    idle = "out of service"
    is_reversed = idle in cell_meanings(table.heading(column))
    by_flag = {"yes": idle, "no": ""} if is_reversed else {"yes": "", "no": idle}
    statuses = _read(table, column, partial(_value, by_flag | _VEHICLE_STATUSES), idle, "available")
    return [status or None for status in statuses]


def collections(table: Table, has_loads: bool) -> list[int]:
    """Return the rows whose load is collected and not delivered, by their type or by a flag.

    A column of types in which no cell is known, such as one of trades, is not read. Without loads,
    only a type that might mark a depot is asked about.
    """

    def meaning(text: str) -> str | None:
        """Return the type that a text stands for."""
        return stop_type(text) or (None if has_loads or "depot" in meanings(text) else "stop")

    rows = []
    if (column := table.take("collects")) is not None:
        rows += [row for row, is_collected in enumerate(flags(table, column)) if is_collected]
        if "1" in table.sample(column) and not table.is_named("collects"):
            table.ask_role(column, "has 1, which may mean yes or be a load", "collects", "pickup")
    for column in table.all("type")[: 1 if table.is_named("type") else None]:
        if table.is_named("type") or set(map(stop_type, {*table.texts(column)})) - {None, "stop"}:
            table.take("type", column)
            examples = ("delivery", "collection") if has_loads else ("customer", "depot")
            types = _read(table, column, meaning, *examples)
            rows += [row for row, type_ in enumerate(types) if type_ == "pickup"]
    return rows
