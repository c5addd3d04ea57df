"""This module matches headings with fields, for stops and for vehicles alike."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from filo2x.input.tables.grid import Column
from filo2x.input.tables.vocabulary import UNKNOWN, meanings, normal, senses

NAMED = -1  # the rank of a column that the user named; the lower a rank, the surer
BY_WORDS = 3  # ranks from here up come from a heading's words
UNSURE = 100  # from here up, a word of the heading is not known
BY_CELLS = 1000  # the rank of a column whose cells alone suggest a role
SHARED_ROLES = "together", "apart"  # a column may have one of these roles beside another


class Field(NamedTuple):
    """A `Field` is a column that a table may have. Its words are meanings in `vocabulary`."""

    role: str
    heading: str  # as the template has it
    says: str  # the ways to say it, the surest first; pair needs all the words that + joins
    beside: str  # the words that may stand beside those, and leave the sense as it is
    help: str  # empty in a row that only has further words for an earlier row's role
    fits: Callable[[Column], bool] = bool  # whether some filled cells are of its kind
    parse: Callable[[Any, int], Any] | None = None  # a table's column
    fills: str = ""  # the field of `Stop` or `Vehicle` that takes what `parse` gives
    plain: tuple[str, ...] = ()  # whole headings that outrank all others, in falling groups
    is_lenient: bool = False  # whether it is still a candidate beside an unknown word
    unless: str = ""  # ways of saying something else, in words that it allows one by one


def rank(field: Field, heading: str) -> int | None:
    """Return how surely a heading names a field, the lower the surer; None if it does not.

    It does not if it lacks the field's words, or has a word that changes their meaning.
    """
    name, ways = normal(heading), "" if _says(heading, field.unless) else field.says
    if not field.says and name in " ".join(field.plain).split():
        return 0
    for at, way in enumerate(ways.split()):
        if _says(heading, way):
            allowed = {*way.split("+"), *field.beside.split(), "filler"}
            others = {word for word in senses(heading) if not word & allowed}
            if not others or (others == {UNKNOWN} and field.is_lenient):
                plain = (n for n, group in enumerate(field.plain) if name in group.split())
                return next(plain, BY_WORDS + at + UNSURE * len(others))
    return None


def best_field(fields: Sequence[Field], heading: str, cells: Column) -> tuple[int, Field] | None:
    """Return the rank and the first field that a heading names and its cells fit, or None.

    A field for which all words are known goes before the others.
    """
    ranked = ((rank(field, heading), field) for field in fields)
    found = [(n, field) for n, field in ranked if n is not None and field.fits(cells)]
    return min(found, key=lambda pair: pair[0] >= UNSURE, default=None)


def near_misses(fields: Sequence[Field], heading: str) -> Iterator[Field]:
    """Yield the fields whose words a heading holds, whatever else it says."""
    return (field for field in fields if _says(heading, field.says))


def _says(heading: str, ways: str) -> bool:
    """Return whether a heading has all the words of one of the `ways`, as in `Field.says`."""
    return any(set(way.split("+")) <= meanings(heading) for way in ways.split())
