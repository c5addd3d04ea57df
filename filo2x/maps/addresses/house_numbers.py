"""This module reads house numbers and postcodes, as they are typed and as they are mapped."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from filo2x.maps.addresses.languages import LANGUAGES
from filo2x.maps.addresses.words import Token, folded, tokens_of, town_key, words_in

_SUFFIXES = words_in("number_suffixes")
_LONGEST_RANGE = 20  # a larger step, as in 37-82, is part of one number
_DISTRICTS = "|".join(language.postcode for language in LANGUAGES.values() if language.postcode)
FULL_POSTCODE = re.compile(rf"\b({_DISTRICTS})[ -]*(\w+)")


class HouseNumber(NamedTuple):
    """A `HouseNumber` is a number like 12, 12a, 12-14 or 12/1."""

    value: int
    letter: str = ""
    rest: str = ""  # such as "-14" or "/1"

    def __str__(self) -> str:
        return f"{self.value}{self.letter}{self.rest}"

    def members(self) -> list["HouseNumber"]:
        """Return the numbers in a range like 12-16 or 10a-d, or none if this is no range."""
        last = self.rest[1:] if self.rest.startswith("-") else ""
        if len(last) == len(self.letter) == 1 and last.isalpha():
            letters = map(chr, range(ord(self.letter), ord(last) + 1))
            return [HouseNumber(self.value, letter) for letter in letters]
        if not last.isdigit() or not 0 < (span := int(last) - self.value) <= _LONGEST_RANGE:
            return []
        return list(map(HouseNumber, range(self.value, int(last) + 1, 2 - span % 2)))


class Postcode(NamedTuple):
    """A `Postcode` has a district, such as "bs1" or "91207", and perhaps a finer part."""

    district: str  # with no zeros in front, since spreadsheets drop them
    unit: str = ""


def is_number(token: Token) -> bool:
    """Return whether a token is a number that could be a house's or a postcode."""
    return token.text.isascii() and token.text.isdigit() and len(token.text) < 7


def read_number(tokens: Sequence[Token], at: int) -> tuple[HouseNumber, int]:
    """Return the house number that starts with the number at a position, and where it ends."""
    value, letter, rest, end = int(tokens[at].text), "", "", at + 1

    def follows(*gaps: str) -> bool:
        """Return whether another token follows, after one of the gaps and any spaces."""
        return end < len(tokens) and tokens[end].gap.strip() in gaps

    if follows("", "-") and (_is_letter(tokens[end]) or tokens[end].text in _SUFFIXES):
        letter, end = tokens[end].text, end + 1
    if follows("") and [(t.gap, t.text) for t in tokens[end : end + 2]] == [(" ", "1"), ("/", "2")]:
        rest, end = " 1/2", end + 2
    elif follows("-", "/", "+") and (is_number(tokens[end]) or _is_letter(tokens[end])):
        if len(tokens[end].text) <= max(3, len(tokens[at].text)):  # or else it is a postcode
            rest, end = tokens[end].gap.strip().replace("+", "-") + tokens[end].text, end + 1
    return HouseNumber(value, letter, rest), end


def _is_letter(token: Token) -> bool:
    """Return whether a token is a single letter."""
    return len(token.text) == 1 and token.text.isalpha()


@lru_cache(1 << 14)
def mapped_numbers(label: str) -> tuple[HouseNumber | str, ...]:
    """Return the numbers in a house's label on the map, like "8;10", and the key of a name."""
    tokens = tokens_of(folded(label))
    names = () if tokens and is_number(tokens[0]) else (town_key(tokens),)
    starts = (at for at, token in enumerate(tokens) if token.starts_part and is_number(token))
    return *names, *(read_number(tokens, at)[0] for at in starts)


@lru_cache(1 << 14)
def read_postcode(text: str) -> Postcode:
    """Return the first postcode in a text, such as "BS1 4DJ", "D-91207" or "2490-100 Ourém"."""
    found = FULL_POSTCODE.search(folded(text)) or re.search(r"(\w*\d\w*)()", folded(text))
    return Postcode(found[1].lstrip("0"), found[2]) if found else Postcode("")
