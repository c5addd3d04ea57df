"""Dates and weekdays in a table's cells."""

import datetime
import re
from collections.abc import Iterable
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
SERIAL_DAYS = (36_526, 73_050)  # a spreadsheet's numbers for the years 2000 to 2099
_SERIAL_ZERO = datetime.datetime(1899, 12, 31)  # a spreadsheet's time from 24:00 on is a date


def _month(word: str) -> int | None:
    """Return the month, from 1, that has the longest beginning of a word."""
    rows, word = enumerate(_MONTHS.split("|"), 1), "".join(words_of(word))
    found = [
        (len(start), at) for at, row in rows for start in row.split() if word.startswith(start)
    ]
    return max(found)[1] if found else None


def split_date(cell: Cell, is_month_first: bool = False) -> tuple[datetime.date | None, Cell]:
    """Return a cell's date, if it has one, and the rest of it."""
    if isinstance(cell, datetime.date):
        midnight = datetime.datetime(*cell.timetuple()[:3])
        whole = cell if isinstance(cell, datetime.datetime) else midnight
        if cell.year <= 1900:
            return None, whole.replace(tzinfo=None) - _SERIAL_ZERO
        return whole.date(), whole.timetz() if whole is cell else ""
    if isinstance(cell, str) and len(cell) > 5 and (own := _DATE.fullmatch(cell[:80].strip())):
        parts = own["Y"], own["M"], own["D"]
        if own["a"]:
            may_swap = is_month_first and own["mark"] != "." and int(own["a"]) < 13
            swaps = int(own["b"]) > 12 or may_swap
            parts = f"20{own['y']}"[-4:], *((own["a"], own["b"]) if swaps else (own["b"], own["a"]))
        elif own["z"]:
            parts = own["z"], _month(own["m"] or own["n"]) or 0, own["d"] or own["e"]
        with suppress(ValueError):
            return datetime.date(*map(int, parts)), own["rest"] or ""
    return None, cell


def from_serial(cell: Cell) -> Cell:
    """Return the date that a spreadsheet's number stands for, and any other cell as it is."""
    text, (first, last) = text_of(cell), SERIAL_DAYS
    is_serial = text.isdecimal() and len(text) == 5 and first <= int(text) <= last
    return (_SERIAL_ZERO + datetime.timedelta(int(text) - 1)).date() if is_serial else cell


def weekdays(cell: Cell) -> set[int]:
    """Return the weekdays, from 1, of a cell like `Tue`, `Mo, Mi` or `Mon-Fri`."""
    words = [word for word in words_of(text_of(cell)) if word != "feira"]
    days = [_DAYS.get(word, 0) for word in words] * (not re.search(r"\d", text_of(cell)))
    if len(days) == 2 and "-" in text_of(cell) and all(days):
        days = list(range(days[0], days[1] + 1))
    return set(days) if all(days) else set()


def is_month_first(cells: Iterable[Cell], wanted: datetime.date | None) -> bool:
    """Of the two ways to read 02/03/2026, prefer the wanted day, and then the fewest days."""

    def fit(swaps: bool) -> tuple[bool, datetime.timedelta]:
        days = [day for cell in cells if (day := split_date(cell, swaps)[0])] or [datetime.date.min]
        return wanted not in days, max(days) - min(days)

    return fit(True) < fit(False)
