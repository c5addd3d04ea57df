"""Which stop is which: a table's ids, and its depots."""

import re
from collections import Counter
from collections.abc import Sequence

from filo2x.input.tables import cells
from filo2x.input.tables.grid import text_of
from filo2x.input.tables.matching import BY_WORDS
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import meanings, whole_meanings
from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError
from filo2x.model.notices import list_briefly, warn
from filo2x.model.parsing.values import Floats


def has_plain_ids(table: Table) -> bool:
    return bool(table.all("id")) and table.header.rank("id") < BY_WORDS


def read_ids(table: Table, places: Floats | None) -> list[str] | None:
    """Read the likeliest column that tells all stops apart; else number a plain one's repeats."""
    for column in table.all("id")[: 1 if table.is_named("id") else None]:
        ids = table.texts(column)
        if len(distinct := set(ids)) == len(ids) and "" not in distinct:
            table.take("id", column)
            return ids
    if not has_plain_ids(table):
        return None
    table.take("id", column := table.all("id")[0])
    ids, is_key = table.texts(column), "key" in meanings(table.headings[column])
    taken, counts, firsts = set(ids), Counter[str](), dict[str, int]()
    for row, id_ in enumerate(ids):
        first = firsts.setdefault(id_, row)
        if not id_:
            raise InstanceError(f"{table.place(row)}: the id is empty")
        if is_key and places is not None and first != row and (places[row] != places[first]).any():
            raise InstanceError(
                f"{table.place(row)}: id {quoted(id_)} is also on {table.place(first)}, at "
                "another place"
            )
        while first != row and ids[row] in taken:
            counts[id_] += 1
            ids[row] = f"{id_} ({counts[id_] + 1})"
        taken.add(ids[row])
    warn(
        f"several rows have the id {list_briefly([quoted(id_) for id_ in counts])}; each is an "
        "order of its own, and the later ones are numbered (2), (3) and so on"
    )
    return ids


def unloaded_rows(table: Table) -> list[int]:
    """Return the rows that have no load in the likeliest column."""
    rows: Sequence[int] = range(len(table))
    for column in (table.columns[at] for at in (table.all("demand") or table.all("pickup"))[:1]):
        empty = {cell for cell in set(column) if not re.search("[1-9]", text_of(cell))}
        rows = [row for row in rows if column[row] in empty]
    return list(rows)


def stated_depots(table: Table, wanted: Sequence[str]) -> list[int]:
    """Return the rows that are asked for, or else those that are marked."""
    if wanted:
        return [_asked_for(table, each) for each in wanted]
    for column in (*table.all("depot")[:1], *table.all("type")):
        texts, is_flag = table.texts(column), column in table.all("depot")
        if is_flag:
            marks = {text for text in set(texts) if cells.FLAGS.get(text.casefold())}
        else:
            marks = {text for text in set(texts) if "depot" in whole_meanings(text)}
        is_sure = is_flag or all(mark.casefold() == "depot" for mark in marks)
        candidates = range(len(table)) if is_sure else unloaded_rows(table)
        if rows := [row for row in candidates if texts[row] in marks]:
            table.take("depot" if is_flag else "type", column)
            return rows
    return []


def likely_depots(table: Table, only_named: bool = False) -> list[int]:
    """Return the rows with no load that are named like a depot; else those that could be one."""
    unloaded, names = unloaded_rows(table), [table.columns[at] for at in table.all("id")]
    ends = unloaded[:1000] + unloaded[1000:][-1000:]
    named = [row for row in ends if any("depot" in whole_meanings(str(own[row])) for own in names)]
    named.sort(key=lambda row: not any(text_of(own[row]).casefold() == "depot" for own in names))
    has_loads = len(unloaded) < len(table)
    stays = [table.columns[at] for at in table.all("service")[:1]]
    has_stay = {row for row in ends for own in stays if re.search("[1-9]", text_of(own[row]))}
    if named or only_named:
        return named
    if not has_loads:
        return [0] * (0 not in has_stay or bool(table.all("demand")))
    pickups = [table.columns[at] for at in table.all("pickup")]
    has_pickup = {row for row in ends for c in pickups if re.search("[1-9]", text_of(c[row]))}
    return [row for row in ends if row == 0 or row not in has_stay | has_pickup]


def guessed_depot(table: Table, ids: list[str] | None) -> int:
    if not (rows := likely_depots(table)):
        raise InstanceError(
            f"{table.place(0)}: the depot cannot be this row, and no other is marked or named like "
            "one; give its place with --depot LAT,LON, or its id with --depot"
        )
    if len(rows) > 1:
        labels = [quoted(ids[row]) if ids else table.place(row) for row in rows[:10]]
        warn(
            f"{labels[0]} is taken as the depot; {list_briefly(labels[1:], 3)} could be one too, "
            "but is visited as a customer; name each depot with --depot"
        )
    return rows[0]


def _asked_for(table: Table, wanted: str) -> int:
    position = int(wanted) if wanted.isdecimal() and len(wanted) < 10 else -1
    rows = [own.index(wanted) for own in map(table.texts, table.all("id")) if wanted in own]
    unloaded = unloaded_rows(table)
    # A table with no plain id column has always taken a position.
    if not has_plain_ids(table) and 0 <= position < len(table):
        if not rows or (position in unloaded and rows[0] not in unloaded):
            return position
    if not rows:
        what = "id" if table.all("id") else "position (from 0)"
        raise InstanceError(f"no stop has the {what} {wanted!r}, given for the depot")
    return rows[0]
