"""This module reads the columns whose cells come from a closed set: flags, types and statuses.

A cell counts only as a whole, whatever its letter case, accents and spaces. Any other text in such
a column is a question.
"""

from collections.abc import Callable

from filo2x.input.tables.context import option
from filo2x.input.tables.grid import Column, text_of
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import cell_meanings, meanings, spelling
from filo2x.input.text import quoted

_STATUSES = {"done", "failed", "cancelled"}  # the statuses of a stop that is not to be planned


def flag(text: str) -> str | None:
    """Return "yes" or "no" for a text that says one of them, and else None."""
    return min(cell_meanings(text) & {"yes", "no"}, default=None)


def are_flags(cells: Column) -> bool:
    """Return whether all cells say yes or no, or most say so in words and not by 1 and 0."""
    flags = [text for text in map(text_of, cells) if flag(text)]
    return 0 < len(flags) == len(cells) or 2 * sum(map(str.isalpha, flags)) > len(cells)


def stop_status(text: str) -> str | None:
    """Return "done", "failed" or "cancelled"; "" for a stop to plan; or None for any other text."""
    words = cell_meanings(text)
    return min(words & _STATUSES, default="" if words & {"pending", "in use"} else None)


def vehicle_status(text: str) -> str | None:
    """Return "out of service" or "frozen"; "" for a vehicle in use; or None for any other text."""
    words = cell_meanings(text)
    return min(words & {"out of service", "frozen"}, default="" if "in use" in words else None)


def stop_type(text: str) -> str | None:
    """Return "depot", "pickup", "delivery", or "stop" for any other visit; None if not known."""
    words = cell_meanings(text)
    if word := {"d": "delivery", "p": "pickup", "t": "stop"}.get(spelling(text)):
        return word
    other = "stop" if words & {"stop", "order", "service"} else None
    return min(words & {"depot", "pickup", "delivery"}, default=other)


def have_statuses(cells: Column) -> bool:
    """Return whether some cell says that a stop is done, failed, cancelled or on hold."""
    return any(cell_meanings(text_of(cell)) & {*_STATUSES, "on hold"} for cell in cells)


def _read(
    table: Table, column: int, meaning: Callable[[str], str | None], *examples: str
) -> list[str]:
    """Return the `meaning` of each cell, with "" for an empty one, and ask where it is None.

    The question offers each of the `examples` in the cell's place. Nothing is asked about a depot,
    or about a text that the user picked with `where`.
    """
    texts, unknown = table.texts(column), dict[str, int]()
    known = {text: meaning(text) for text in set(texts)} | {"": ""}
    known["-"] = meaning("-") or ""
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


def flags(table: Table, column: int, blank: bool = False) -> list[bool]:
    """Return whether each cell of a column says yes. An empty cell gives `blank`."""
    return [word == "yes" if word else blank for word in _read(table, column, flag, "yes", "no")]


def stop_statuses(table: Table, column: int) -> list[str]:
    """Return each row's status, or "". Under a heading like `Done`, the cells say yes or no."""
    words = meanings(table.heading(column))
    is_active = vehicle_status(table.heading(column)) == ""  # as in a column `Active`
    by_flag: dict[str | None, str] = {"yes": ""} if is_active else {}
    if words & _STATUSES:
        by_flag = {"yes": min(words & _STATUSES), "no": ""}
    return _read(table, column, lambda text: by_flag.get(flag(text), stop_status(text)), "open")


def vehicle_statuses(table: Table, column: int) -> list[str | None]:
    """Return each vehicle's status, or None. Yes means in use, but under `Out of service`."""
    idle = "out of service"
    is_reversed = vehicle_status(table.heading(column)) == idle
    by_flag = {"yes": idle, "no": ""} if is_reversed else {"yes": "", "no": idle}

    def meaning(text: str) -> str | None:
        """Return the status that a flag or a word stands for."""
        return by_flag.get(flag(text) or "", vehicle_status(text))

    return [status or None for status in _read(table, column, meaning, idle, "available")]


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
            answers = (table.use_as(role, column) for role in ("collects", "pickup"))
            table.ask(column, "has 1, which may mean yes or be a load", *answers)
    for column in table.all("type")[: 1 if table.is_named("type") else None]:
        texts = set(table.texts(column))
        if table.is_named("type") or set(map(stop_type, texts)) - {None, "stop"}:
            table.take("type", column)
            examples = ("delivery", "collection") if has_loads else ("customer", "depot")
            types = _read(table, column, meaning, *examples)
            rows += [row for row, type_ in enumerate(types) if type_ == "pickup"]
    return rows
