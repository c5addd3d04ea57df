"""This module escapes the user's text, so that a spreadsheet shows a `.csv` file as written."""

import re
from collections.abc import Iterable

_STARTERS = "=+\\-@\uff1d\uff0b\uff0d\uff20"  # a formula starts with one; four are full-width
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# Matches what a spreadsheet would run as a formula, or turn into a number, a date or a boolean.
_NOT_TEXT = re.compile(
    rf"[\s']*[{_STARTERS}].*|[\t\r'#].*|true|false|(?=.*\d)(?:[\d\s.,:/%$€£()+\-]|{_MONTH}|[ap]m|e)+",
    re.IGNORECASE | re.DOTALL,
)
_SAFE_INTEGER = re.compile(r"0|[1-9][0-9]{0,10}")  # a spreadsheet shows these as written
# Matches a character at which another locale's spreadsheet would start a cell with a formula.
_CELL_BREAK = re.compile(rf"([;\t\r\n])(?=[\s\"]*[{_STARTERS}])")
_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,8})(?:\.[0-9]{0,8}[1-9])?")  # reads back as written
_DECIMAL = re.compile(r"-?(?:0|[1-9][0-9]{0,8})(?:\.[0-9]{1,9})?")  # may also end in zeros


def escape_text(value: object) -> str:
    """Return a value as text, with an apostrophe wherever a spreadsheet would misread it.

    For example, `=1+1` becomes `'=1+1` and `007` becomes `'007`, while `17` is unchanged.
    """
    text = _CELL_BREAK.sub(r"\1'", str(value))
    return f"'{text}" if not _SAFE_INTEGER.fullmatch(text) and _NOT_TEXT.fullmatch(text) else text


def other_spellings(names: Iterable[str]) -> dict[str, str]:
    """Return the name for each form in which a spreadsheet or a planner may have saved it.

    Examples are "7" and "'007" for "007", and "ASH" for "Ash". A form of two names is left out.
    """
    spellings: dict[str, str] = {}
    for name in names:
        escaped, number = escape_text(name), name.lstrip("0") if name.isdigit() else name
        cases = name.lower(), name.upper()
        for form in {escaped, escaped.removeprefix("'"), name.strip(), number, *cases} - {""}:
            spellings[form] = "" if form in spellings else name
    return {form: name for form, name in spellings.items() if name}


def escape_cell(cell: object) -> str:
    """Return any cell as text for a `.csv` file. Numbers stay numbers, and text is escaped.

    None becomes "". A text that is a plain number, like "1.5", is unchanged. Escaping puts an
    apostrophe before what a spreadsheet would misread, such as a formula.
    """
    if isinstance(cell, float):
        return f"{cell:.15g}"
    text = "" if cell is None else str(cell)
    return text if not isinstance(cell, str) or is_plain_number(text) else escape_text(text)


def is_decimal(cell: object) -> bool:
    """Return whether a cell is None, or a text of a decimal number, like 9.50 but not 01."""
    return cell is None or (isinstance(cell, str) and bool(_DECIMAL.fullmatch(cell)))


def is_plain_number(text: str) -> bool:
    """Return whether a text is a number that prints back unchanged: 1.5, but not 01 or 1.50."""
    return bool(_NUMBER.fullmatch(text))
