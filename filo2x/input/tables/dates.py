"""This module reads the dates and the weekdays in a table's cells."""

import datetime
import re
from collections.abc import Collection
from contextlib import suppress

from filo2x.input.tables.grid import Cell, text_of
from filo2x.input.tables.vocabulary import words_of

_MONTHS = "jan ene gen|feb fev|mar maa|apr avr abr|may mai mag mei|jun juin giu|jul juil lug|"
_MONTHS += "aug aou ago|sep set|oct okt ott out|nov|dec dez dic"
_WEEKDAYS = (
    "monday montag lundi lunes lunedi maandag segunda",
    "tuesday dienstag mardi martes martedi dinsdag terca",
    "wednesday mittwoch mercredi miercoles mercoledi woensdag quarta",
    "thursday donnerstag jeudi jueves giovedi donderdag quinta",
    "friday freitag vendredi viernes venerdi vrijdag sexta",
    "saturday samstag samedi sabado sabato zaterdag",
    "sunday sonntag dimanche domingo domenica zondag",
)
# Each name, and its beginnings. One that two days share is the earlier's.
_DAYS = {
    name[:n]: at
    for at in range(7, 0, -1)
    for name in _WEEKDAYS[at - 1].split()
    for n in range(2, 11)
}
_NAME = r"[^\W\d]{3,10}\.?"
_DATE = re.compile(
    rf"(?:[^\W\d]{{2,10}}\.?,? )??(?:(?P<Y>\d{{4}})[-/.](?P<M>\d\d?)[-/.](?P<D>\d\d?)"
    r"|(?P<a>\d\d?)(?P<mark>[-/.])(?P<b>\d\d?)(?P=mark)(?P<y>\d{4}|\d\d)"
    rf"|(?:(?P<d>\d\d?)(?:\.|st|nd|rd|th)?[ -](?P<m>{_NAME})"
    rf"|(?P<n>{_NAME}) (?P<e>\d\d?)(?:st|nd|rd|th)?)"
    r",?[ -](?P<z>\d{4}))(?:(?:T|,? +)(?P<rest>.+))?"
)
# A date in digits alone, like 20260504 or 202605040900.
_STAMP = re.compile(r"(20\d\d)([01]\d)([0-3]\d)(?:T?([0-2]\d)([0-5]\d)(?:[0-5]\d)?)?")
SERIAL_DAYS = (36_526, 73_050)  # a spreadsheet's numbers for the years 2000 to 2099
_SERIAL_ZERO = datetime.datetime(1899, 12, 31)  # a spreadsheet's time from 24:00 on is a date


def _month(word: str) -> int | None:
    """Return the number of the month that a word names, such as 3 for "März", or None."""
    rows, word = enumerate(_MONTHS.split("|"), 1), "".join(words_of(word))
    found = [(len(head), at) for at, row in rows for head in row.split() if word.startswith(head)]
    return max(found)[1] if found else None


def split_date(cell: Cell, is_month_first: bool = False) -> tuple[datetime.date | None, Cell]:
    """Return a cell's date and the rest of the cell, or None and the whole cell.

    `is_month_first` says how to read 03/04/2026. A spreadsheet stores a time from 24:00 on as a
    date in 1900 or 1904; such a cell gives None and a `timedelta`.
    """
    if isinstance(cell, datetime.date):
        midnight = datetime.datetime(*cell.timetuple()[:3])
        whole = cell if isinstance(cell, datetime.datetime) else midnight
        if cell.year <= 1904:
            zero = _SERIAL_ZERO if cell.year < 1904 else datetime.datetime(1904, 1, 1)
            return None, whole.replace(tzinfo=None) - zero
        zone = None if (offset := whole.utcoffset()) is None else datetime.timezone(offset)
        return whole.date(), whole.time().replace(tzinfo=zone) if whole is cell else ""
    if stamp := _STAMP.fullmatch(text_of(cell)):
        with suppress(ValueError):
            day = datetime.date(*map(int, stamp.group(1, 2, 3)))
            return day, f"{stamp[4]}:{stamp[5]}" if stamp[4] else ""
    if isinstance(cell, str) and len(cell) > 5 and (match := _DATE.fullmatch(cell[:80].strip())):
        parts: tuple[str | int, ...] = match["Y"], match["M"], match["D"]
        if match["a"]:
            may_swap = is_month_first and match["mark"] != "." and int(match["a"]) < 13
            is_swapped = int(match["b"]) > 12 or may_swap
            parts = f"20{match['y']}"[-4:], *match.group(*("ab" if is_swapped else "ba"))
        elif match["z"]:
            parts = match["z"], _month(match["m"] or match["n"]) or 0, match["d"] or match["e"]
        with suppress(ValueError):
            return datetime.date(*map(int, parts)), match["rest"] or ""
    return None, cell


def from_serial(cell: Cell) -> Cell:
    """Return the date that a spreadsheet's number stands for, and any other cell as it is."""
    text, (first, last) = text_of(cell), SERIAL_DAYS
    is_serial = text.isdecimal() and len(text) == 5 and first <= int(text) <= last
    return (_SERIAL_ZERO + datetime.timedelta(int(text) - 1)).date() if is_serial else cell


def weekdays(cell: Cell) -> set[int]:
    """Return the weekdays, from 1, of a cell like `Tue`, `Mo, Mi` or `Mon-Fri`."""
    words = [word for word in words_of(text_of(cell)) if word != "feira"]
    days = [] if re.search(r"\d", text_of(cell)) else [_DAYS.get(word, 0) for word in words]
    if len(days) == 2 and "-" in text_of(cell) and all(days):
        days = list(range(days[0], days[1] + 1))
    return set(days) if all(days) else set()


def month_orders(cells: Collection[Cell]) -> list[bool]:
    """Return the values of `is_month_first` that the cells allow: 13/03/2026 allows only False.

    Of two, the first is the one that puts the dates closer together.
    """

    def span(is_month_first: bool) -> datetime.timedelta:
        """Return the time from the first date to the last, under one order."""
        days = [day for cell in cells if (day := split_date(cell, is_month_first)[0])]
        return max(days) - min(days) if days else datetime.timedelta()

    matches = (_DATE.fullmatch(cell[:80].strip()) for cell in cells if isinstance(cell, str))
    pairs = [(int(m["a"]), int(m["b"])) for m in matches if m and m["a"] and m["mark"] != "."]
    orders = [order for order in (False, True) if all(pair[not order] <= 12 for pair in pairs)]
    return sorted(orders or [False, True], key=span)
