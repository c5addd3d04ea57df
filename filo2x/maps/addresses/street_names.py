"""This module finds the map's street names that a typed name is, or is near to in spelling."""

from collections.abc import Iterable, Sequence
from itertools import islice

from rapidfuzz import fuzz, process
from rapidfuzz.distance import OSA

from filo2x.maps.addresses.typos import Spelling
from filo2x.maps.addresses.words import (
    Token,
    abbreviated,
    folded,
    street_keys,
    tokens_of,
    without_mistyped_ordinals,
    without_titles,
)

_SHORTEST_TYPO = 4  # letters
_SUGGESTED = 75  # the similarity, out of 100, from which a name is offered as a candidate


class StreetNames:
    """`StreetNames` has a map's street names by their keys. One street may have several names."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names: dict[str, set[str]] = {}
        self._untitled: dict[str, set[str]] = {}  # by the keys that they have without their titles
        self._words: dict[str, str] = {}  # each key, with its words parted by spaces
        for name in names:
            tokens = tokens_of(folded(name))
            # A name like "Moor Road (A12)" also goes without its remark.
            end = next((at for at, token in enumerate(tokens) if at and token.starts_part), None)
            keys = street_keys(tokens) | (street_keys(tokens[:end]) if end else {})
            keys |= {short.replace(" ", ""): short for short in map(abbreviated, keys.values())}
            self._words |= keys
            for key in keys:
                self._names.setdefault(key, set()).add(name)
            if len(untitled := without_titles(tokens)) < len(tokens):
                for key in street_keys(untitled):
                    self._untitled.setdefault(key, set()).add(name)
        self._keys = list(self._names)
        # One edit leaves either a key's first three letters as they are, or all after its fourth.
        self._by_piece: dict[str, list[str]] = {}
        for key in self._keys:
            for piece in {key[:3], key[3:], key[4:], key[5:]}:
                self._by_piece.setdefault(piece, []).append(key)
        self.spelling = Spelling(self._words.values())

    def same(self, typed: Sequence[Token]) -> frozenset[str]:
        """Return the names that differ from a typed one only in abbreviations, accents and such."""
        return _union(self._names, street_keys(typed, is_typed=True))

    def near(self, typed: Sequence[Token]) -> dict[frozenset[str], bool]:
        """Return the names of each street that is a letter or a title away from a typed name.

        With each comes whether the difference is a slip, and not one that real names often have.
        """
        untitled = street_keys(without_titles(without_mistyped_ordinals(typed)))
        names = _union(self._names, untitled) | _union(self._untitled, untitled)
        are_slips = dict.fromkeys(names, True)
        for key, words in street_keys(typed, is_typed=True).items():
            alike = self._by_piece.get(key[:3], []) + self._by_piece.get(key[4:], [])
            found = process.extract(key, alike, scorer=OSA.distance, score_cutoff=1, limit=50)
            for other, _, _ in found if len(key) >= _SHORTEST_TYPO else ():
                is_slip = self.spelling.is_typo(words, self._words[other])
                for name in self._names[other]:
                    are_slips[name] = are_slips.get(name, False) or is_slip
        streets: dict[frozenset[str], bool] = {}
        for name, is_slip in sorted(are_slips.items()):
            street = self.same(tokens_of(folded(name)))
            streets[street] = streets.get(street, False) or is_slip
        return streets

    def similar(self, typed: Sequence[Token]) -> list[str]:
        """Return a few names that the user may have meant, the most similar first."""
        found = []
        for key in islice(street_keys(typed), 4):
            found += process.extract(key, self._keys, scorer=fuzz.ratio, score_cutoff=_SUGGESTED)
        found.sort(key=lambda entry: -entry[1])
        return list(dict.fromkeys(min(self._names[other]) for other, _, _ in found))[:5]


def _union(names: dict[str, set[str]], keys: Iterable[str]) -> frozenset[str]:
    """Return all the names that have any of the keys."""
    return frozenset(name for key in keys for name in names.get(key, ()))
