"""This module locates the addresses in a table's rows and in options, on the user's map."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from filo2x.input.tables.address_columns import MATCH, MATCHED, address_roles, joined, part_of
from filo2x.input.tables.context import ReadContext
from filo2x.input.tables.grid import text_of
from filo2x.input.tables.table import Table
from filo2x.input.text import quoted
from filo2x.model.notices import list_briefly, warn
from filo2x.model.parsing.values import Floats

if TYPE_CHECKING:
    from filo2x.maps.addresses.geocoder import Geocoder, Located

_LONGEST_SHOWN = 120  # characters of an address in a message


def geocoder_of(context: ReadContext) -> "Geocoder":
    """Return the geocoder for the user's map, which must have been given."""
    from filo2x.maps.addresses.geocoder import geocoder_for  # noqa: PLC0415 (needs the extra)

    assert context.options.map is not None
    return geocoder_for(context.options.map)


def has_addresses(table: Table, prefix: str = "") -> bool:
    """Return whether there is a map, and the table has an address in the role with this prefix."""
    return table.context.options.map is not None and bool(table.all(f"{prefix}address"))


def address_texts(table: Table, prefix: str = "") -> list[str]:
    """Take the columns of the address that has this prefix, and return each row's address."""
    columns = table.all(role := f"{prefix}address")
    table.roles |= dict.fromkeys(columns, role)
    parts = [part_of(table.heading(column), table.sample(column)) for column in columns]
    return [joined(parts, cells) for cells in zip(*map(table.texts, columns), strict=True)]


def record_columns(table: Table, prefix: str = "") -> list[int]:
    """Return the columns `match` and `matched address` that `filo2x geocode` wrote, or none."""
    headings = [heading.casefold() for heading in table.headings]
    wanted = [prefix.replace("_", " ") + heading for heading in (MATCH, MATCHED)]
    columns = dict(zip(headings, range(len(headings)), strict=True))
    return [columns[heading] for heading in wanted] if columns.keys() >= {*wanted} else []


def records_of(table: Table, prefix: str = "") -> list[tuple[str, str]]:
    """Return each row's earlier match and matched address, or nothing if the table has none."""
    if not (columns := record_columns(table, prefix)):
        return []
    table.settled.update(columns)
    return list(zip(table.texts(columns[0]), table.texts(columns[1]), strict=True))


def positions_of(places: Floats) -> list[tuple[float, float] | None]:
    """Return each place as a pair, or None if it is missing. Exports write 0,0 for no place."""
    return [(a, b) if abs(a) + abs(b) > 0 else None for a, b in places.tolist()]


def locate_rows(table: Table, prefix: str, places: Floats) -> dict[int, "Located"]:
    """Return by row the answers for the addresses that have no place, or that were located before.

    `places` are the rows' own coordinates, which are NaN where they are missing.
    """
    from filo2x.maps.addresses.corrections import relocate  # noqa: PLC0415 (needs the extra)

    records = records_of(table, prefix) or [("", "")] * len(table)
    rows = zip(address_texts(table, prefix), positions_of(places), records, strict=True)
    return {
        row: relocate(geocoder_of(table.context), text, position, *record)
        for row, (text, position, record) in enumerate(rows)
        if row not in table.faults and (any(record) if position else text or record[1])
    }


def fill_places(table: Table, prefix: str, places: Floats, may_be_blank: bool) -> None:
    """Put the places of the rows' addresses into `places`, and give the other rows a fault.

    If several addresses were looked up, and no row has a place, raise an error about the map.
    """
    texts, answers = address_texts(table, prefix), locate_rows(table, prefix, places)
    for row, answer in answers.items():
        places[row] = answer.position or np.nan
        subject = f"{table.place(row)}: the {prefix.replace('_', ' ')}address {shown(texts[row])}"
        if answer.position is None:
            table.faults.setdefault(row, f"{subject} {answer.refusal()}")
        elif answer.match == "corrected":
            table.corrected[prefix, row] = answer.address
            table.context.corrections[table.prefix + subject] = answer.address
    for row in np.flatnonzero(np.isnan(places).any(axis=1)).tolist():
        if not may_be_blank:
            table.faults.setdefault(
                row, f"{table.place(row)}: it has no address and no coordinates"
            )
    if not prefix and np.isnan(places).all():
        check_map(table.context, [(texts[row], answer) for row, answer in answers.items()])


def check_map(context: ReadContext, answers: Sequence[tuple[str, "Located"]]) -> None:
    """Raise `InstanceError` if there are several typed addresses, and none is on the map."""
    if len(answers) > 2 and all(answer.match == "none" for _, answer in answers):
        assert context.options.map is not None
        towns = list_briefly(geocoder_of(context).towns.main_towns())
        raise context.options.map.error(
            f"it has none of the {len(answers):,} addresses, such as {shown(answers[0][0])}; "
            f"is it a map of another town? It has {towns or 'no named town'}"
        )


def read_without_map(table: Table, prefix: str) -> None:
    """Note the rows that `filo2x geocode` corrected, and advise a map for those with no place."""
    table.roles |= dict.fromkeys(table.all(role := f"{prefix}address"), role)
    for row, (match, address) in enumerate(records_of(table, prefix)):
        if match == "corrected" and address:
            table.corrected[prefix, row] = address
            table.context.corrections[f"{table.prefix}{table.place(row)}: the address"] = address
    if table.faults and not prefix and table.context.options.map is None:
        headings = list(map(table.heading, range(len(table.columns))))
        if "address" in address_roles(headings, table.sample, is_fleet=False):
            for row in [row for row, fault in table.faults.items() if fault.endswith("is empty")]:
                table.faults[row] += "; to locate its address, give a `map`"


def locate_cell(table: Table, row: int, column: int) -> tuple[float, float]:
    """Return the place of the address in a cell that has no stop's id, or refuse the row."""
    text = text_of(table.columns[column][row])
    answer = locate_text(table.context, text, f"{table.prefix}{table.place(row)}: the address")
    if answer is None:
        table.refuse(row, column, f"is {quoted(text)}, which is no stop's id")
    elif answer.position is None:
        table.refuse(row, column, f"is {shown(text)}, which {answer.refusal()}")
    return (answer and answer.position) or (np.nan, np.nan)


def locate_text(context: ReadContext, text: str, subject: str) -> "Located | None":
    """Return the answer for a text that is no id, or None if there is no map or it is no address.

    `subject` says where the text stands, for the list of corrected addresses.
    """
    if context.options.map is None or not any(map(str.isalpha, text)):
        return None
    answer = geocoder_of(context).locate(text)
    if answer.match == "corrected":
        context.corrections[f"{subject} {shown(text)}"] = answer.address
    is_like_address = "," in text or len(text.split()) > 2 or answer.candidates
    return answer if answer.match != "none" or is_like_address else None


def corrected_addresses(table: Table, prefix: str) -> list[str] | None:
    """Return what each row's address was corrected to, or ""; or None if none was corrected."""
    if not table.corrected:
        return None
    return [table.corrected.get((prefix, row), "") for row in range(len(table))]


def report_corrections(context: ReadContext) -> None:
    """Warn of each address that was not planned as it is typed."""
    for subject, address in context.corrections.items():
        warn(f"{subject} was corrected to {shown(address)}")


def shown(address: str) -> str:
    """Return an address in quotes, for a message."""
    return repr(address) if len(address) <= _LONGEST_SHOWN else quoted(address)
