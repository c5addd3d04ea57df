"""The user's text, made safe for a spreadsheet that opens a `.csv` file."""

import re

_STARTERS = "=+\\-@\uff1d\uff0b\uff0d\uff20"  # of a formula; the last four are full-width
# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NOT_TEXT = re.compile(
    rf"[\s']*[{_STARTERS}].*|[\t\r'#].*|true|false|(?=.*\d)(?:[\d\s.,:/%$€£()+\-]|{_MONTH}|[ap]m|e)+",
    re.IGNORECASE | re.DOTALL,
)
_SAFE_INTEGER = re.compile(r"0|[1-9][0-9]{0,10}")  # shown just as it is written
# Where another locale's spreadsheet would start a new cell, and find a formula.
_BREAK = re.compile(rf"([;\t\r\n])(?=[\s\"]*[{_STARTERS}])")
_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,8})(?:\.[0-9]{0,8}[1-9])?")  # reads back as written


def as_text(id_: object) -> str:
    text = _BREAK.sub(r"\1'", str(id_))
    return f"'{text}" if not _SAFE_INTEGER.fullmatch(text) and _NOT_TEXT.fullmatch(text) else text


def as_field(cell: object) -> str:
    """A cell of the user's own columns: a number stays one, and no text becomes a formula."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    text = "" if cell is None else str(cell)
    return text if not isinstance(cell, str) or is_plain_number(text) else as_text(text)


def is_plain_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))
