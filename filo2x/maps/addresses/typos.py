"""This module tells a mistyped name from the name of another street or town."""

import re
from collections.abc import Iterable
from itertools import pairwise

from filo2x.maps.addresses.words import NAME_WORDS, STREET_TYPES, TOWN_LINKS

# The words in which any change makes another name: numbers, Roman numerals and initials.
_EXACT_WORD = re.compile(r"\d+\.|[ivx]+|[a-z]")
_VOWELS = frozenset("aeiouy")
_SHORT_WORD = 4  # letters; many real names differ from such a word in one letter


class Spelling:
    """`Spelling` knows the words of a map's names, and the pairs of letters that occur in them."""

    def __init__(self, names: Iterable[str]) -> None:
        self._words = {word for name in names for word in name.split()} | NAME_WORDS
        self._pairs = {pair for word in self._words for pair in pairwise(f" {word}")}

    def is_typo(self, typed: str, name: str) -> bool:
        """Return whether `typed`, which is one edit away from `name`, is a slip and no other name.

        Both have their words parted by spaces.
        """
        typed_words, words = typed.split(), name.split()
        changed = list(range(len(words)))  # A letter between two words may belong to either.
        if len(typed_words) == len(words):
            changed = [at for at in changed if typed_words[at] != words[at]]
            for slip, word in ((typed_words[at], words[at]) for at in changed):
                if word in TOWN_LINKS and len(slip) <= len(word) == 2:  # such as "am" or "de"
                    return len(slip) == 1 or slip not in TOWN_LINKS
        if [*filter(_EXACT_WORD.fullmatch, typed_words)] != [*filter(_EXACT_WORD.fullmatch, words)]:
            return False
        letters = "".join(typed_words)
        # A first name and a surname confirm each other.
        is_confirmed = sum(len(word) > 2 and word not in NAME_WORDS for word in words) > 1
        for at in changed:
            word, before, after = words[at], "".join(words[:at]), "".join(words[at + 1 :])
            if not (letters.startswith(before) and letters.endswith(after)):
                continue
            slip = letters[len(before) : len(letters) - len(after)]
            if word in STREET_TYPES and len(words) > 1:
                if slip in STREET_TYPES and (len(slip) > 2 or slip in typed_words):
                    return False
            elif slip in self._words or (not is_confirmed and self._may_be_a_name(slip, word)):
                return False
        return True

    def _may_be_a_name(self, typed: str, word: str) -> bool:
        """Return whether one edit of a word gives what may well be another name.

        Real names often differ in the first letter (Norton, Morton), in a vowel (Barton, Burton),
        or in any letter of a short word (Dean, Dern). They have a vowel, and no unheard-of pair of
        letters. Two of them seldom have the same letters in another order.
        """
        new_pairs = set(pairwise(f" {typed}")) - self._pairs
        if new_pairs or sorted(typed) == sorted(word) or _VOWELS.isdisjoint(typed):
            return False
        if len(typed) != len(word):
            return typed[:1] != word[:1] and len(word) <= _SHORT_WORD
        at = next(at for at in range(len(word)) if typed[at] != word[at])
        is_likely = at == 0 or {typed[at], word[at]} <= _VOWELS
        return len(word) <= _SHORT_WORD or (is_likely and len(word) <= 2 * _SHORT_WORD)
