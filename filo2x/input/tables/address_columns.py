"""This module finds the columns that hold addresses, and joins a row's cells into one address.

The words of the headings are in the table of languages, `maps/addresses/languages.py`.
"""

import re
from collections.abc import Callable, Sequence
from functools import cache

from filo2x.input.tables.vocabulary import meanings, words_of

MATCH, MATCHED = "match", "matched address"  # the headings of what `filo2x geocode` adds
STOP_ADDRESSES, FLEET_ADDRESSES = ("address", "pickup_address"), ("start_address", "end_address")
_PARTS = "postcode", "town", "address", "number"  # Of a heading's words, the earliest counts.
# The meanings of the words that may stand in an address's heading, and say nothing of whose it is.
_NEUTRAL = {"filler", "stop", "place", "name", "number", "driver"}
_HOUSE_NUMBER = re.compile(r"(?<!\w)\d+ ?[^\W\d]?(?!\w)")


@cache
def _heading_words() -> dict[str, str]:
    """Return the part of an address that each word of a heading names; "" for a filler."""
    from filo2x.maps.addresses.languages import LANGUAGES  # noqa: PLC0415 (only addresses need it)

    fields = {"heading_fillers": "", **{f"{part}_headings": part for part in _PARTS}}
    return {
        word: part
        for field, part in fields.items()
        for language in LANGUAGES.values()
        for word in words_of(getattr(language, field))
    }


def _split(heading: str) -> tuple[str, list[str]]:
    """Return the part of an address that a heading names, or "", and the heading's other words."""
    known, parts, others = _heading_words(), set[str](), list[str]()
    for word in words_of(heading):
        # A compound, like "Lieferadresse", ends with the part.
        cuts = (n for n in range(len(word)) if word[n:] in known and (not n or meanings(word[:n])))
        cut = next(cuts, len(word)) if word in known or not meanings(word) & {"stop"} else len(word)
        parts.add(known.get(word[cut:], ""))
        others += filter(None, [word[:cut]])
    part = next((part for part in _PARTS if part in parts), "")
    return part, [word for word in others if not (part == "postcode" and "key" in meanings(word))]


def _owner(word: str) -> str | None:
    """Return whose address a word of a heading says it is; "" if anyone's, None if no stop's."""
    senses = meanings(word)
    if word in ("bill", "sold", "id", "code"):
        return None
    if word == "home":
        return word
    if senses & _NEUTRAL or word in ("nr", "n"):
        return ""
    return next((s for s in ("delivery", "end", "pickup", "origin", "depot") if s in senses), None)


def address_roles(
    headings: Sequence[str], sample: Callable[[int], list[str]], is_fleet: bool
) -> dict[str, list[int]]:
    """Return the columns of each address that a table has, by roles like "pickup_address".

    `sample` returns a column's first filled cells. An address needs a column for its street.
    """
    owned: dict[str, list[int]] = {}
    for column, heading in enumerate(headings):
        part, others = _split(heading)
        owners = set(map(_owner, others))
        if part and None not in owners:
            owned.setdefault(min(filter(None, owners), default=""), []).append(column)
    streets = {}
    for owner, columns in owned.items():
        parts = {column: part_of(headings[column], sample(column)) for column in columns}
        if street := [column for column in columns if parts[column] == "address"]:
            streets[owner] = street
            if "number" not in parts.values():
                columns += _bare_number(headings, sample, street[0])

    def first(*owners: str) -> list[int]:
        """Return the columns of the first owner that has a street, with any that have no owner."""
        owner = next((owner for owner in owners if owner in streets), None)
        shared = owned.get("", []) if "" in owners and "" not in streets else []
        return [] if owner is None else sorted(owned[owner] + shared)

    if is_fleet:
        roles = {"start_address": first("origin", "depot", "home", "")}
        roles["end_address"] = first("end", "delivery")
    else:
        roles = {"address": first("delivery", "end", "", "home", "depot", "pickup", "origin")}
        if streets.keys() & {"delivery", "end", ""}:
            roles["pickup_address"] = first("pickup", "origin")
    return {role: columns for role, columns in roles.items() if columns}


def _bare_number(
    headings: Sequence[str], sample: Callable[[int], list[str]], street: int
) -> list[int]:
    """Return a column "No" beside that of streets with no numbers, unless it counts the rows."""
    names = sample(street)
    if 2 * sum(bool(_HOUSE_NUMBER.search(name)) for name in names) > len(names):
        return []
    for column in (at for at in (street + 1, street - 1) if 0 <= at < len(headings)):
        words, texts = words_of(headings[column].replace(".", "")), sample(column)
        if len(words) == 1 and (words[0] in ("nr", "n", "nro") or "number" in meanings(words[0])):
            counts = [str(count) for count in range(1, len(texts) + 1)]
            if column > street or texts != counts:
                return [column]
    return []


def part_of(heading: str, texts: Sequence[str]) -> str:
    """Return which part of an address a column has, by its heading and some of its filled cells.

    "address" stands for the street, which may come with any other part.
    """
    part, words = _split(heading)[0], words_of(heading)
    are_numbers = 2 * sum(bool(re.fullmatch(r"\d[\d\W]*\w?", text)) for text in texts) > len(texts)
    if part in ("postcode", "town"):
        has_street = any(_heading_words().get(word) == "address" for word in words)
        is_postal = part == "postcode" and has_street and len(words) == 2 and not are_numbers
        return "address" if is_postal and "postal" in words else part
    return "number" if are_numbers else part or "address"


def joined(parts: Sequence[str], cells: Sequence[str]) -> str:
    """Return one address from a row's cells, each of which holds the part of the same index."""
    found: dict[str, list[str]] = {part: [] for part in _PARTS}
    for part, cell in zip(parts, cells, strict=True):
        # A spreadsheet drops the zeros in front of a postcode.
        is_cut = part == "postcode" and cell.isdecimal() and len(cell) < 4
        found[part] += filter(None, [cell.zfill(5) if is_cut else cell])
    lines = list(dict.fromkeys(found["address"]))
    lines = [line for line in lines if not any(line in other != line for other in lines)]
    for number in found["number"]:
        if lines and number[0].isdecimal():
            lines[0] += f" {number}"
        else:
            lines.insert(0, number)  # It is the house's name.
    towns = " ".join([*found["postcode"], ", ".join(found["town"])]).strip()
    return ", ".join(filter(None, [*lines, towns]))
