"""This module reads latitudes and longitudes with hemispheres or minutes, or both in one cell."""

import re

from filo2x.input.tables.grid import Cell, text_of
from filo2x.input.tables.numerals import Unreadable, is_number

_PART = r"\d{1,3}(?:[.,]\d{1,20})?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEWOZL])? ?(?P<sign>[+-])?(?P<degrees>{_PART}) ?"
    rf"(?:[°º˚:d ] ?(?:(?P<minutes>{_PART}) ?(?:['\u2032\u2019: ] ?"
    rf"(?:(?P<seconds>{_PART}) ?(?:[\"\u2033\u201d]|'')?)?)?)?)? ?(?P<after>[NSEWOZL])?"
)
# Z is south in Dutch, and L east in Portuguese. O is east in German, but west in French.
_HEMISPHERES = {"N": ("lat", 1), "S": ("lat", -1), "Z": ("lat", -1)}
_HEMISPHERES |= {"E": ("lon", 1), "L": ("lon", 1), "W": ("lon", -1)}
_WRAPPING = re.compile(r"(?:POINT ?)?[(\[] ?(.*?) ?[)\]]")
_SEPARATORS = (r" ?[;/|] ?", r", ", r"(?<=[NSEWOZL]) (?=[\d+-])", r" (?=[NSEWOZL] ?\d)", " ", ",")


def read_angle(cell: Cell, axis: str, o_sign: int = 0) -> float:
    """Return the degrees in a cell like 51°30'N, for the `axis` "lat" or "lon".

    `o_sign` is 1 if the letter O means east, -1 if it means west, and 0 if that is not known. Raise
    `Unreadable` for any other cell.
    """
    text = _clean(cell)
    match = _ANGLE.fullmatch(text.replace("D", "d"))
    if match is None or (match["before"] and match["after"]):
        raise Unreadable.of(cell, "is not a number")
    texts = (match[part] or "0" for part in ("degrees", "minutes", "seconds"))
    degrees, minutes, seconds = (float(number.replace(",", ".")) for number in texts)
    letter, sign = match["before"] or match["after"], -1 if match["sign"] == "-" else 1
    if letter == "O" and not o_sign:
        raise Unreadable.of(cell, "may be east or west; write E or W")
    stated_axis, side = ("lon", o_sign) if letter == "O" else _HEMISPHERES.get(letter, (axis, sign))
    if stated_axis != axis or max(minutes, seconds) >= 60 or sign < 0 < side:
        name = "latitude" if axis == "lat" else "longitude"
        raise Unreadable.of(cell, f"is no {name}")
    return side * (degrees + minutes / 60 + seconds / 3600)


def split_pair(cell: Cell, lon_first: bool = False) -> tuple[str, str] | None:
    """Return a cell's two coordinates with the latitude first, or None if it has no two.

    With `lon_first`, the cell starts with the longitude, unless its hemispheres say otherwise.
    """
    text = _clean(cell)
    lon_first = lon_first or text.startswith("POINT")
    if wrapped := _WRAPPING.fullmatch(text):
        text = wrapped[1]
    for separator in _SEPARATORS:
        halves = re.split(separator, text)
        if len(halves) == 2 and all(re.search(r"\d", half) for half in halves):
            first, second = (half.strip(" ,") for half in halves)
            if re.search("[NSZ]", text):
                lon_first = not re.search("[NSZ]", first)
            return (second, first) if lon_first else (first, second)
    return None


def is_pair(cell: Cell) -> bool:
    """Return whether a cell is a text that holds two coordinates."""
    halves = split_pair(cell) if isinstance(cell, str) and not is_number(cell) else None
    return halves is not None and all(
        _ANGLE.fullmatch(half) or re.fullmatch(r"[+-]?[\d.,]+", half) for half in halves
    )


def _clean(cell: Cell) -> str:
    """Return the start of a cell's text in capitals, with plain spaces and minus signs."""
    return " ".join(text_of(cell)[:100].upper().replace("\u2212", "-").split())
