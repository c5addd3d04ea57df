"""This module finds the depots: among a table's rows, in the option `depot`, or on a sheet."""

import re
from collections.abc import Sequence
from itertools import compress

from filo2x.input.tables import addresses, choices
from filo2x.input.tables.context import option
from filo2x.input.tables.grid import Grid, text_of
from filo2x.input.tables.header import Header
from filo2x.input.tables.matching import NAMED
from filo2x.input.tables.nodes import Nodes, has_plain_ids
from filo2x.input.tables.places import read_places
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import whole_meanings, words_of
from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError
from filo2x.model.notices import list_briefly

_SOMETHING = re.compile(r"[1-9]|^(?!NULL)\D{4}")  # a number above 0, or a word like "full"
_NUMBER = r"[+-]?[\d.]+(?:e[+-]?\d+)?"
# A depot that has no row, like "51.45,-2.58" or "Yard=51.45,-2.58 07:00-18:00 20min".
_PLACE = re.compile(
    rf"(?:(.+?) ?= ?)?[(\[]?({_NUMBER}) ?, ?({_NUMBER})[)\]]?(?: +(\S+-\S+))?(?: +(\d[^-]*))?"
)
# The same with an address, like "Yard=1 High Street, Ottermere 07:00-18:00 20min".
_ADDRESS = re.compile(
    r"(?:(.+?) ?= ?)?(.*?)(?: +(\d\d?[:.]\d\d\w* ?- ?\d\d?[:.]\d\d\w*|\d+[ap]m-\d+[ap]m))?"
    r"(?: +(\d+ ?min\w*|\d+h ?\d+min))?$",
    re.DOTALL,
)


def split_option(table: Table) -> tuple[list[str], list[tuple[str, ...]]]:
    """Return the ids in the option `depot`, and its places.

    A place is five texts: a name, two coordinates, the hours and the loading time.
    """
    texts = table.context.options.depot or ()
    places = [None if has_id(table, text) else _place(table, text.strip()) for text in texts]
    ids = [text for text, place in zip(texts, places, strict=True) if place is None]
    return ids, list(filter(None, places))


def _place(table: Table, text: str) -> tuple[str, ...] | None:
    """Return the place of a depot that is given by coordinates or an address, or else None."""
    if match := _PLACE.fullmatch(text):
        return match.groups("")
    name, address, hours, loading = _ADDRESS.findall(text)[0]
    if (answer := addresses.locate_text(table.context, address, "the depot")) is None:
        return None
    if answer.position is None:
        problem = f"the depot {addresses.shown(address)} {answer.refusal()}"
        raise InstanceError(problem, argument="depot")
    return name, *map(str, answer.position), hours, loading


def rows_without(table: Table, role: str, among: list[int] | None = None) -> list[int]:
    """Return the rows, of all or `among` some, that have nothing but 0 in a role's column."""
    rows = range(len(table)) if among is None else among
    if not table.all(role):
        return list(rows)
    cells = table.columns[table.all(role)[0]]
    cells = cells if among is None else [cells[row] for row in among]
    zeros = {cell for cell in set(cells) if not _SOMETHING.search(text_of(cell))}
    return list(compress(rows, map(zeros.__contains__, cells)))


def stated_rows(table: Table, ids: Sequence[str]) -> list[int]:
    """Return the rows that have these ids; with no ids, those that a column marks as depots."""
    if ids:
        return [_row_of(table, id_) for id_ in ids]
    for column in (*table.all("depot")[:1], *table.all("type")):
        texts, role = table.texts(column), "depot" if column in table.all("depot") else "type"
        if role == "depot":
            rows = [row for row, is_depot in enumerate(choices.flags(table, column)) if is_depot]
        else:
            marks = {text for text in set(texts) if choices.stop_type(text) == "depot"}
            rows = [row for row, text in enumerate(texts) if text in marks]
            if rows and not all(mark.casefold() == "depot" for mark in marks):
                # A "Warehouse" that has a load is a customer.
                rows = sorted({*rows}.intersection(rows_without(table, "demand")))
        if rows:
            table.take(role, column)
            return rows
    return []


def named_rows(table: Table, unloaded: list[int] | None = None) -> tuple[list[int], bool]:
    """Return the rows with no load that are named like a depot, and whether one of them is sure.

    With no loads to confirm it, a name like "Home Depot" is sure only in the first row. `unloaded`
    are the rows with no load, if the caller has them.
    """
    unloaded = rows_without(table, "demand") if unloaded is None else unloaded
    rows, columns = unloaded[:1000] + unloaded[1000:][-1000:], table.all("id")
    names = [(row, words_of(text_of(table.columns[at][row]))) for row in rows for at in columns]
    marks = [(row, ["depot" in whole_meanings(word) for word in words]) for row, words in names]
    whole = {row for row, found in marks if found == [True]}
    whole |= {row for row, words in names if row == 0 and words in (["start"], ["home"])}
    reach = 1 if whole and len(unloaded) == len(table) else None  # the words that count in a name
    named = sorted(whole | {row for row, found in marks if any(found[:reach])})
    return named, len(named) == 1 and bool(len(unloaded) < len(table) or whole or named == [0])


def likely_rows(table: Table) -> tuple[list[int], bool]:
    """Return the rows that could be the depot though nothing marks one, and whether one is sure.

    A row with no such name is sure if it is the first or the last, and alone has no work to do.
    """
    rows = rows_without(table, "demand")
    if (named := named_rows(table, rows))[0]:
        return named
    if (rows := rows_without(table, "pickup", rows)) != [0]:
        rows = rows_without(table, "service", rows)
    return rows, rows in ([0], [len(table) - 1])


def protected_rows(table: Table) -> list[int]:
    """Return the rows of the stops that no selection drops, since they may be depots."""
    if table.role_prefix:
        return []
    ids, places = split_option(table)
    rows = stated_rows(table, [id_ for id_ in ids if has_id(table, id_) or id_.isdecimal()])
    if rows or ids or places:
        return rows
    rows, is_sure = likely_rows(table)
    return rows if is_sure else named_rows(table)[0]


def unmarked_depots(nodes: Nodes) -> list[int]:
    """Return the `likely_rows` of the stops, and ask for the depot unless one of them is sure."""
    table = nodes.table
    rows, is_sure = likely_rows(table)
    if not is_sure:
        ids = [nodes.ids[row] if nodes.ids else str(row) for row in rows[:20]]
        problem = "no row is marked as the depot, or is named so and has no load"
        if 0 < len(rows) < len(table):
            problem = f"it is not clear if {list_briefly(list(map(quoted, ids)))} is the depot"
        named = ids if named_rows(table)[0] else ids[:1]
        each = " ".join(option(depot=id_) for id_ in named)
        answers = [f"the id of each depot, like {each}"] if named else []
        if nodes.places is not None:
            answers.append(f"its place as {option(depot='LAT,LON' if nodes.is_globe else 'X,Y')}")
        if len(rows) in (0, len(table)):  # Nothing points to a row, so all are read as stops.
            nodes.depots = set()
        table.context.ask(problem, *answers or ["the depot a row that has no load"])
    return rows[:20] or [0]


def add_places(nodes: Nodes, places: Sequence[tuple[str, ...]]) -> list[int]:
    """Add the depots that `split_option` found as places, and return their positions."""
    if not places:
        return []
    roles = ["id", *(("lat", "lon") if nodes.is_globe else ("x", "y")), "window", "service"]
    grid = Grid(cells=[roles, *places], first_line=0)
    used = [column for column in range(len(roles)) if any(place[column] for place in places)]
    candidates = {roles[column]: [(NAMED, column)] for column in used}
    header = Header(grid, 0, roles, roles, nodes.table.header.fields, candidates)
    return add_table(nodes, Table(header, nodes.table.context, "`depot`"))


def add_table(nodes: Nodes, table: Table) -> list[int]:
    """Add the rows of a table of depots as nodes, unless the stops have their ids; return all."""
    places, is_globe = read_places(table)
    if nodes.places is None or places is None or is_globe != nodes.is_globe:
        raise InstanceError(f"{table.prefix}the stops have no coordinates of this kind")
    names = next(map(table.texts, table.all("from_depot", "id")), [""] * len(table))
    ids = [n or ("depot" if len(names) == 1 else f"depot {i}") for i, n in enumerate(names, 1)]
    known = nodes.ids or []
    new = [row for row, name in enumerate(names) if not name or name not in known]
    existing = [known.index(name) for name in names if name and name in known]
    return [*existing, *nodes.add([ids[row] for row in new], places[new], (table, "", new))]


def has_id(table: Table, id_: str) -> bool:
    """Return whether any of a table's columns of ids or names has this text."""
    return any(id_ in table.texts(column) for column in table.all("id"))


def _row_of(table: Table, id_: str) -> int:
    """Return the row that has an id. In a table with no plain ids, a number may be a position."""
    position = int(id_) if id_.isdecimal() and len(id_) < 10 else -1
    # Where no heading says which column has the names, a name may be in any.
    columns = table.all("id") or (range(len(table.columns)) if position < 0 else ())
    rows = [texts.index(id_) for texts in map(table.texts, columns) if id_ in texts]
    if not has_plain_ids(table) and 0 <= position < len(table):
        unloaded = rows_without(table, "demand")
        if not rows or (position in unloaded and rows[0] not in unloaded):
            return position
    if not rows:
        kind = "id" if table.all("id") else "position (from 0)"
        hint = "; an address needs a `map`" if " " in id_ and re.search(r"\d", id_) else ""
        hint = ", and it is no address on the map" if table.context.options.map else hint
        raise InstanceError(f"no stop has the {kind} {id_!r}, given for the depot{hint}")
    return rows[0]
