"""This module splits an address into tokens, and gives the keys by which names are compared."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice, product
from typing import NamedTuple

from rapidfuzz.distance import OSA

from filo2x.maps.addresses.languages import LANGUAGES, Language

_WITHOUT_UMLAUTS = str.maketrans({"ä": "a", "ö": "o", "ü": "u", "ß": "ss"})
_SPELLINGS = [
    str.maketrans({"ä": f"a{e}", "ö": f"o{e}", "ü": f"u{e}", "ß": sharp_s})
    for e in ("", "e")
    for sharp_s in ("ss", "ß")
]
_ORDINAL_ENDINGS = "st", "nd", "rd", "th"
# What is rewritten in a text in lower case, before it is split.
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\bn\.? ?[º°]s?", " nr "),
        (rf"(?<=\d)(?:\.? ?[º°ª]|\.[oa]\b|(?:{'|'.join(_ORDINAL_ENDINGS)})\b)", "° "),
        (r"(?<=[^\W\d])\.?(?=[ºª])", ""),
        (r"['`´\u2018\u2019\u00ad\u200b]", ""),  # noqa: RUF001
        (r"[\u2010-\u2015\u2212]", "-"),
        (r"&", " and "),
        (r"½", " 1/2"),
        (r"\br/c\b", "rc"),  # the ground floor
        (r"\b[a-z]{1,2}-(?=\d{4,5}\b)", ", "),  # the country before a postcode
        (r"[\n\r\t;|()]|(?<!\d) [-/] | [-/] (?!\d)", ","),
    )
]
_TOKEN = re.compile(r"(.*?)([0-9]+°?|[^\W\d_]+|#)", re.DOTALL)
_ACCENT = re.compile("(?<![aou])\u0308|[\u0300-\u0307\u0309-\u036f]")  # any but an umlaut
_MAX_KEYS = 256  # for one name


class Token(NamedTuple):
    """A `Token` is a word, a number, an ordinal like "5°", or "#"."""

    spelled: str  # in lower case, and with no accents other than umlauts
    text: str  # the same, without umlauts
    gap: str  # the characters between the previous token and this one

    @property
    def starts_part(self) -> bool:
        """Return whether a comma or a line break stands before the token."""
        return "," in self.gap


def folded(text: str) -> str:
    """Return a text in lower case, with plain punctuation, and no accents other than umlauts."""
    text = text.lower()
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _ACCENT.sub("", unicodedata.normalize("NFKD", text)))


def tokens_of(text: str) -> list[Token]:
    """Return the tokens of a text that is `folded`. The first starts a part."""
    pairs = _TOKEN.findall(f",{text} x")[:-1]  # The last token spares the search a dead end.
    return [Token(word, word.translate(_WITHOUT_UMLAUTS), gap) for gap, word in pairs]


def _entries(field: str, language: Language) -> Iterator[list[str]]:
    """Yield each entry of a language's field, as a word followed by its abbreviations."""
    for entry in folded(getattr(language, field)).split():
        yield re.split("[=/]", entry)


def words_in(*fields: str) -> frozenset[str]:
    """Return the words and abbreviations that any language has in these fields, without umlauts."""
    entries = (e for f in fields for language in LANGUAGES.values() for e in _entries(f, language))
    return frozenset(word.translate(_WITHOUT_UMLAUTS) for entry in entries for word in entry)


def _forms(*fields: str) -> dict[str, list[str]]:
    """Return the full words for which each word of these fields, or abbreviation, may stand."""
    forms: dict[str, list[str]] = {}
    for language, field in product(LANGUAGES.values(), fields):
        for entry in _entries(field, language):
            for word in entry:
                known = forms.setdefault(word.translate(_WITHOUT_UMLAUTS), [])
                known += {entry[0].replace("_", " ")}.difference(known)
    return forms


def _languages(field: str, is_type_first: bool = False) -> dict[str, Language]:
    """Return the first language that has each word in a field; perhaps of the type-first ones."""
    return {
        word.translate(_WITHOUT_UMLAUTS): language
        for language in reversed(LANGUAGES.values())
        if language.is_type_first or not is_type_first
        for entry in _entries(field, language)
        for word in entry
    }


_NAME_FIELDS = "street_types", "street_endings", "qualifiers", "directions", "titles", "name_words"
_FULL_WORDS, _ENDINGS = _forms(*_NAME_FIELDS), _forms("street_endings")
_ORDINALS = {
    word: str(number)
    for language in LANGUAGES.values()
    for number, entry in enumerate(_entries("ordinals", language), 1)
    for word in entry
}
_LANGUAGE_OF_TYPE = _languages("street_endings") | _languages("street_types")
_LANGUAGE_OF_ENDING = _languages("street_endings")
_LEADING_TYPES = _languages("street_types", is_type_first=True)
_SHORT_ENDINGS = {full[0]: word for word, full in _ENDINGS.items() if len(word) == 3}
NAME_WORDS = frozenset(_FULL_WORDS)
STREET_TYPES = frozenset(_LANGUAGE_OF_TYPE)
DIRECTIONS, TITLES = words_in("directions"), words_in("titles")
QUALIFIERS = words_in("qualifiers", "directions", "titles", "fillers")
_FILLERS, TOWN_LINKS = words_in("fillers"), words_in("town_links", "fillers")


@lru_cache(1 << 16)
def _ending_of(word: str) -> str:
    """Return the street type of three letters or more that ends a longer word, or else ""."""
    endings = (word[cut:] for cut in range(2, len(word) - 2))
    return next((ending for ending in endings if ending in _ENDINGS), "")


def starts_with_type(tokens: Sequence[Token]) -> bool:
    """Return whether a name starts with a street type, in a language in which names do so."""
    return len(tokens) > 1 and tokens[0].text in _LEADING_TYPES


def language_of(tokens: Sequence[Token]) -> Language | None:
    """Return the language of the street type among some tokens, or None if they have no type."""
    if starts_with_type(tokens):
        return _LEADING_TYPES[tokens[0].text]
    words = (token.text for token in reversed(tokens) if len(token.text) > 1)
    found = (_LANGUAGE_OF_TYPE.get(w) or _LANGUAGE_OF_ENDING.get(_ending_of(w)) for w in words)
    return next(filter(None, found), None)


@lru_cache(1 << 16)
def _readings(spelled: str, may_be_abbreviated: bool, may_end_short: bool) -> tuple[str, ...]:
    """Return all that a word of a name may stand for. A space sets off a street type at its end.

    With `may_end_short`, that type may be cut to a letter or two, as in "Kirkkok.". A number ends
    with a full stop, so that "1 2" is not "12".
    """
    text = spelled.translate(_WITHOUT_UMLAUTS)
    if text[0].isdigit() or text in _ORDINALS:
        number = _ORDINALS.get(text, text).rstrip("°") + "."
        return (number, text) if text in _ORDINALS else (number,)  # The word may be mistyped.
    forms = [spelled, *(_FULL_WORDS.get(text, ()) if may_be_abbreviated else ())]
    for cut in range(2, len(spelled)) if text not in _FULL_WORDS else ():
        stem, ending = spelled[:cut], spelled[cut:].translate(_WITHOUT_UMLAUTS)
        if ending in _ENDINGS and (len(ending) > 2 or may_end_short):
            # A word may end like a short abbreviation by chance, as "Forest" does.
            forms = [f"{stem} {spelled[cut:]}" if len(ending) > 2 else spelled]
            forms += [f"{stem} {form}" for form in _ENDINGS[ending]]
            break
    return tuple(dict.fromkeys(form.translate(table) for form in forms for table in _SPELLINGS))


def street_keys(tokens: Sequence[Token], is_typed: bool = False) -> dict[str, str]:
    """Return the keys of a street's name, each with its words parted by spaces.

    Two names are the same if they share a key. There is a key for each way to read the name's
    abbreviations, umlauts and fillers, so "St" needs no choice between Saint and Street.
    """
    # In "E Street", the letter is the name, and does not stand for East.
    has_name = any(len(token.text) > 2 or token.text[0].isdigit() for token in _untyped(tokens))
    choices = []
    for at, token in enumerate(tokens):
        is_letter = len(token.text) == 1 and (at > 0 or token.text not in _LEADING_TYPES)
        is_last = at == len(tokens) - 1
        readings = _readings(token.spelled, has_name or not is_letter, is_typed and is_last)
        is_filler = token.text in _FILLERS and not is_last
        is_filler = is_filler and (at > 0 or token.text not in DIRECTIONS)
        choices.append(("", *readings) if is_filler else readings)
    names = (" ".join(filter(None, words)) for words in islice(product(*choices), _MAX_KEYS))
    return {name.replace(" ", ""): name for name in names}


def abbreviated(name: str) -> str:
    """Return a name, whose words are parted by spaces, with "strasse" and its like cut to "str"."""
    front, space, last = name.rpartition(" ")
    return front + space + _SHORT_ENDINGS.get(last, last)


def _untyped(tokens: Sequence[Token]) -> Iterator[Token]:
    """Yield the tokens that are no street types."""
    return (token for token in tokens if token.text not in STREET_TYPES)


def without_titles(tokens: Sequence[Token]) -> Sequence[Token]:
    """Return a street's name without its titles, if two words of a person's name remain."""
    kept = [token for token in tokens[:-1] if token.text not in TITLES] + [*tokens[-1:]]
    names = [token for token in _untyped(kept) if token.text not in _FILLERS]
    return kept if len(names) > 1 else tokens


def without_mistyped_ordinals(tokens: Sequence[Token]) -> Sequence[Token]:
    """Return a street's name without what is left of an ordinal's ending, as in "5ht" or "2n"."""

    def is_ending(token: Token) -> bool:
        """Return whether a token is one edit away from an ending, and directly follows a digit."""
        is_near = any(OSA.distance(token.text, ending) == 1 for ending in _ORDINAL_ENDINGS)
        return is_near and not token.gap and token.text.isalpha()

    return [token for token in tokens if not is_ending(token)]


def town_key(tokens: Sequence[Token]) -> str:
    """Return the key of a town's or a house's name, which has no spaces, fillers or umlauts."""
    return "".join([key_part(token.text) for token in tokens])


@lru_cache(1 << 16)
def key_part(word: str) -> str:
    """Return what a word adds to a `town_key`. Both "ü" and "ue" become "u"."""
    return "" if word in TOWN_LINKS else re.sub("(?<=[aou])e", "", _SHORTEST.get(word, word))


# The abbreviation of each qualifier that has one of several letters, such as "st" for "saint".
_SHORTEST = {
    entry[0]: entry[1]
    for language in LANGUAGES.values()
    for entry in _entries("qualifiers", language)
    if len(entry) > 1 and len(entry[1]) > 1
}


@lru_cache(1 << 12)
def town_keys(name: str) -> tuple[str, ...]:
    """Return the key of a town's name, and then that of its short name if it has one.

    "Lauf an der Pegnitz" is "Lauf" for short, and "Frankfurt (Oder)" is "Frankfurt".
    """
    tokens = tokens_of(folded(name))
    ends = (n for n, t in enumerate(tokens) if n and (t.text in TOWN_LINKS or t.starts_part))
    return tuple(dict.fromkeys([town_key(tokens), town_key(tokens[: next(ends, None)])]))
