"""This module finds the ways in which a typed address can be split into its parts.

A street's name is never picked out of a longer one: "Old Mill Road" has no reading "Mill Road". So
a name must start and end at a comma, a number, a flat, a firm's legal form or a town of the map.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import dropwhile
from typing import NamedTuple

from filo2x.maps.addresses import words
from filo2x.maps.addresses.house_numbers import (
    FULL_POSTCODE,
    HouseNumber,
    Postcode,
    is_number,
    read_number,
    read_postcode,
)
from filo2x.maps.addresses.towns import Towns
from filo2x.maps.addresses.words import Token, language_of, words_in

_UNITS, _UNIT_DETAILS = words_in("units"), words_in("unit_details")
_NUMBER_WORDS, _FIRMS = words_in("number_words") | {"#"}, words_in("firms")
_LONGEST_STREET = 12  # words
_LETTERED_DISTRICT = re.compile(r"[a-z]{1,2}\d[a-z\d]?")  # like the BS1 of BS1 4DJ


class Reading(NamedTuple):
    """A `Reading` is one way to find a street and a house number among an address's tokens."""

    street: Sequence[Token]
    number: HouseNumber | None
    start: int  # the position of the first token of either
    end: int  # the position after the last
    is_cut: bool  # whether the words before the street were taken for a firm's or a block's name


class Locality(NamedTuple):
    """A `Locality` is what an address says besides its street and its house number."""

    town: str  # the key of the first town that it names, which may not be on the map; or ""
    is_town_known: bool
    postcode: Postcode | None
    has_doubt: bool  # whether the town was mistyped, or unknown words stand before or in its name


class TypedAddress:
    """A `TypedAddress` holds the tokens of an address, and reads them with a map's towns."""

    def __init__(self, text: str, towns: Towns) -> None:
        text, self._towns = words.folded(text), towns
        postcodes = [match[0] for match in FULL_POSTCODE.finditer(text)]
        self._postcode = read_postcode(postcodes[-1]) if postcodes else None
        self._tokens = words.tokens_of(FULL_POSTCODE.sub(",", text))
        self._in_unit = self._unit_positions()

    def readings(self) -> Iterator[Reading]:
        """Yield each reading whose street has clear ends."""
        ends = list(filter(self._may_end_at, range(1, len(self._tokens) + 1)))
        for start, before, is_cut in self._starts():
            first_end = self._part_end(start)
            own_ends = [end for end in ends if start < end <= first_end]
            for end in [*own_ends, *self._end_after_comma(first_end)]:
                if end > start + _LONGEST_STREET:
                    break
                if reading := self._read(start, end, before, is_cut):
                    yield reading

    def _end_after_comma(self, at: int) -> list[int]:
        """Return the end of a name that goes on after a comma, like "Elm St., NW", if any."""
        if at == len(self._tokens) or self._tokens[at].text not in words.QUALIFIERS:
            return []
        later = range(at, self._part_end(at))
        return [next((end for end in later if is_number(self._tokens[end])), later.stop)]

    def _read(self, start: int, end: int, before: int | None, is_cut: bool) -> Reading | None:
        """Return the reading whose street lies between two positions, or None if it is unlikely.

        `before` is the position of a number in front of the street, if there is one.
        """
        tokens, street = self._tokens, self._tokens[start:end]
        language = language_of(street)
        if not any(token.text.isalpha() for token in street):
            return None
        after, after_end = self._number_after(end)
        is_followed = after is not None and not tokens[end].starts_part  # by a number
        if language_of(front := tokens[: start if before is None else before]):
            # What follows another street's name may be its village, with no number of its own.
            has_own_number = is_followed and not any(map(is_number, front))
            if self._towns.name_at(tokens, start)[1] == end and not has_own_number:
                return None
            if language is None and before is None and not has_own_number:
                return None
        if before is None:
            if after is not None:
                return Reading(street, after, start, after_end, is_cut)
            # The number of "3 Albion House, Elm Road" is a flat's, if the map has such a house.
            return Reading(street, None, start, end, is_cut or self._has_other_number(start, end))
        is_usual = language is not None and language.is_number_first
        letter = tokens[start - 1]
        if letter.gap and letter.text in words.DIRECTIONS and (is_usual or language is None):
            return None  # "12 N Main St" is not 12n in Main Street.
        is_free = self._may_start_at(before)  # unlike the number of "Studio 54"
        if not is_free and is_number(tokens[before - 1]) and tokens[before - 1].gap != "/":
            return None  # In "12 7 Mile Road", the 7 is part of the name.
        if tokens[start].starts_part:
            is_house = is_free and not is_followed
        else:
            is_house = is_usual and is_free if is_followed else is_usual or is_free
        number = read_number(tokens[:start], before)[0]
        if is_house:
            return Reading(street, number, before, end, False)
        if is_followed:
            return Reading(street, after, start, after_end, True)
        # "Smith & Sons 5 Kingsway" has a firm's name, but "Im Feld 5 Oberau" ends with a town.
        is_street = not tokens[start].starts_part and self._towns.name_at(tokens, start)[1] < end
        has_firm = is_street and not language_of(front) and not any(map(is_number, front))
        return Reading(street, number, before, end, True) if has_firm else None

    def house_names(self, reading: Reading) -> set[str]:
        """Return the keys of the parts beside a reading, any of which may be the house's name."""
        names = set()
        for tokens in (self._tokens[: reading.start], self._tokens[reading.end :]):
            cuts = [at for at, token in enumerate(tokens) if token.starts_part or not at]
            parts = map(slice, cuts, [*cuts[1:], None])
            for name in (tokens[part] for part in parts):
                names |= {words.town_key(name), words.town_key([*dropwhile(is_number, name)])}
        return names - {""}

    def locality(self, reading: Reading) -> Locality:
        """Return the town and the postcode that stand after a reading, or else before it."""
        tokens, at, postcode = self._tokens, reading.end, self._postcode
        town, unknown, has_doubt = "", list[Token](), False
        while at < len(tokens):
            token, (key, end) = tokens[at], self._towns.name_at(tokens, at)
            if district := self._district_at(at, is_after_town=bool(town or unknown)):
                postcode, end = postcode or read_postcode(district), at + 1
            elif end > at and not (unknown and self._continues_name(at)):
                if key and not town:
                    is_longer = end < len(tokens) and self._links_name(end)
                    town, has_doubt = key, bool(unknown) or is_longer
            else:
                end = at + 1
                is_detail = at in self._in_unit or not token.text.isalpha() or len(token.text) < 3
                # The E of "2º E" is the left door, but that of "Oak St E" is part of a name.
                is_direction = token.text in words.DIRECTIONS and tokens[at - 1].text[-1] != "°"
                if not town and (not is_detail or is_direction):
                    unknown.append(token)
            at = end
        if town:
            return Locality(town, True, postcode, has_doubt)
        if any(len(token.text) > 2 for token in unknown):
            town = self._towns.mistyped(unknown)
            return Locality(town or words.town_key(unknown), bool(town), postcode, True)
        return self._locality_before(reading.start, postcode, bool(unknown))

    def _locality_before(self, stop: int, postcode: Postcode | None, has_doubt: bool) -> Locality:
        """Return the town and the postcode that are whole parts before the position `stop`."""
        tokens, town = self._tokens[:stop], ""
        for at in (at for at, token in enumerate(tokens) if token.starts_part):
            if district := self._district_at(at, is_after_town=False):
                postcode, at = postcode or read_postcode(district), at + 1
            key, end = self._towns.name_at(tokens, at)
            if end == stop or tokens[end].starts_part or is_number(tokens[end]):
                town = key or town
        return Locality(town, bool(town), postcode, has_doubt)

    def _district_at(self, at: int, is_after_town: bool) -> str:
        """Return the postcode, or its district, that starts at a position; or else ""."""
        token = self._tokens[at]
        if at in self._in_unit:
            return ""
        if is_number(token):
            return token.text if len(token.text) > 3 else ""
        if len(token.text) > 2:
            return ""
        end = next((n for n in range(at + 1, len(self._tokens)) if self._tokens[n].gap), None)
        code = "".join(token.text for token in self._tokens[at:end])
        is_likely = is_after_town or code in self._towns.districts
        return code if is_likely and _LETTERED_DISTRICT.fullmatch(code) else ""

    def _continues_name(self, at: int) -> bool:
        """Return whether the token before a position qualifies it, as in "West Springfield"."""
        return not self._tokens[at].starts_part and self._tokens[at - 1].text in words.QUALIFIERS

    def _links_name(self, at: int) -> bool:
        """Return whether a town's name goes on at a position, with a link like "upon"."""
        rest = self._tokens[at : self._part_end(at)]
        is_link = rest[0].text in words.TOWN_LINKS and not rest[0].starts_part
        return is_link and any(len(token.text) > 2 and token.text.isalpha() for token in rest[1:])

    def _unit_positions(self) -> set[int]:
        """Return the positions of the tokens that name a flat, a floor or a door."""
        tokens, found = self._tokens, set[int]()
        for at, token in enumerate(tokens):
            if token.text in _UNIT_DETAILS:
                found.add(at)
            elif token.text in _UNITS or (token.text == "#" and at and is_number(tokens[0])):
                end = at + 1
                if end < len(tokens) and tokens[end].text in _NUMBER_WORDS:
                    end += 1
                if end < len(tokens) and not tokens[end].starts_part and _is_unit_id(tokens[end]):
                    end += 1
                    while end < len(tokens) and tokens[end].gap in ("", "-", "/", "."):
                        end += 1
                if at and (tokens[at - 1].text[-1] == "°" or self._is_floor(at - 1)):
                    found.update((at - 1, at))  # as in "2nd floor 12 High Street"
                elif end > at + 1 or self._part_end(at) == end:
                    found.update(range(at, end))
        return found

    def _is_floor(self, at: int) -> bool:
        """Return whether the token at a position is a number with a full stop, as in "3. OG"."""
        return is_number(self._tokens[at]) and self._tokens[at + 1].gap.strip() == "."

    def _part_end(self, at: int) -> int:
        """Return the position after the part, between commas, that has the token at a position."""
        later = range(at + 1, len(self._tokens))
        return next((end for end in later if self._tokens[end].starts_part), len(self._tokens))

    def _may_start_at(self, at: int) -> bool:
        """Return whether nothing before a position can belong to a name that starts there."""
        if self._tokens[at].starts_part:
            return True
        previous = self._tokens[at - 1]
        is_unit_id = at - 1 in self._in_unit and _is_unit_id(previous)
        return (
            is_unit_id
            or previous.text in _FIRMS
            or previous.text in _NUMBER_WORDS - words.DIRECTIONS
        )

    def _starts(self) -> Iterator[tuple[int, int | None, bool]]:
        """Yield where a street may start, where a number before it starts, and `Reading.is_cut`."""
        tokens, part_start, town_end = self._tokens, 0, 0
        for at, token in enumerate(tokens):
            if token.starts_part:
                part_start = at
                town_end = self._towns.name_at(tokens, at + bool(self._district_at(at, False)))[1]
            front = tokens[part_start:at]
            if self._may_start_at(at) or (at == town_end and is_number(tokens[part_start])):
                yield at, None, False
            elif words.starts_with_type(tokens[at : at + 2]) and not language_of(front):
                if len(token.text) > 1 or not is_number(front[-1]):
                    yield at, None, False
            elif _may_be_firm(front) and token.gap == " " and token.text not in words.STREET_TYPES:
                yield at, None, True
            if is_number(token) and at not in self._in_unit and token.gap not in ("-", "/"):
                end = read_number(tokens, at)[1]
                # A letter that stands apart may start the street, as in "12 N Main St".
                if end == at + 2 and tokens[at + 1].gap:
                    yield at + 1, at, False
                if end < len(tokens):
                    yield end, at, False

    def _may_end_at(self, at: int) -> bool:
        """Return whether the token at a position cannot belong to a name that ends before it."""
        tokens = self._tokens
        if at == len(tokens) or tokens[at].starts_part or at in self._in_unit:
            return True
        if is_number(tokens[at]) or self._number_after(at)[0] or self._district_at(at, False):
            return True
        end = self._towns.name_at(tokens, at)[1]
        rest = tokens[end : self._part_end(at)]
        is_town = end > at and (end > at + 1 or tokens[at].text not in words.NAME_WORDS)
        return is_town and not (rest and len(rest[0].text) > 2 and language_of(rest[:1]))

    def _number_after(self, at: int) -> tuple[HouseNumber | None, int]:
        """Return the house number at a position after a street, if there is one, and its end."""
        tokens = self._tokens
        is_marked = at + 1 < len(tokens) and tokens[at].text in _NUMBER_WORDS
        if is_marked and tokens[at].text in words.DIRECTIONS:  # "Main St N 12" has no "n.º 12"
            language = language_of(tokens[:at])
            is_marked = language is None or not language.is_number_first
        first = at + is_marked
        if first == len(tokens) or not is_number(tokens[first]):
            return None, at
        number, end = read_number(tokens, first)
        if not is_marked and len(tokens[first].text) > 3:
            is_alone = not tokens[first].starts_part and end == self._part_end(first)
            is_house = is_alone or (
                end < len(tokens) and not self._has_other_number(first, len(tokens))
            )
            if not is_house or tokens[first].text.lstrip("0") in self._towns.districts:
                return None, at  # It is a postcode.
        is_floor = tokens[first].starts_part and first in self._in_unit
        return (None, at) if is_floor else (number, end)

    def _has_other_number(self, start: int, end: int) -> bool:
        """Return whether a number outside a street may be a house's, and so another street's."""
        return any(
            is_number(token) and at not in self._in_unit and (at < start or len(token.text) < 4)
            for at, token in enumerate(self._tokens)
            if not start <= at < end
        )


def _is_unit_id(token: Token) -> bool:
    """Return whether a token can be the number or the letter of a flat."""
    return token.text[0].isdigit() or len(token.text) == 1


def _may_be_firm(tokens: Sequence[Token]) -> bool:
    """Return whether the words before a street, with no comma between, may be a firm's name.

    One word alone, or a word like "old" or "upper", is more likely to be part of the street's name.
    """
    is_plain = all(token.text.isalpha() for token in tokens)
    return len(tokens) > 1 and is_plain and not any(t.text in words.QUALIFIERS for t in tokens[-2:])
