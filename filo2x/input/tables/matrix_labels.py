"""This module matches a matrix's labels with the stops, and lists the words for no cost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from filo2x.input.text import quoted
from filo2x.model.errors import InstanceError
from filo2x.model.notices import list_briefly

_NO_ROAD = "null none nan na n/a #n/a inf +inf -inf infinity ∞"
# A blank is NaN. It is fine on the diagonal, and in a triangle that mirrors the other.
WORDS = dict.fromkeys(_NO_ROAD.split(), math.inf)
WORDS |= dict.fromkeys(("", "-", "x", "\u2013"), math.nan)


@dataclass(frozen=True)
class Labels:
    """`Labels` holds the names by which a matrix may refer to the stops."""

    nodes: int
    names: list[list[str]]  # the columns that name the stops; a name may serve several orders
    may_count: bool  # whether labels 0, 1, 2 or 1, 2, 3 may stand for the stops in their order

    def find(self, labels: Sequence[str]) -> list[int] | None:
        """Return the index among the `labels` of each stop, or None if some stop is missing."""
        for spell in (str, str.casefold, _as_number):
            places = {spell(label): at for at, label in reversed(list(enumerate(labels)))}
            for names in self.names:
                if len(set(map(spell, names))) == len(set(names)):
                    found = [places.get(spell(name), -1) for name in names]
                    if min(found) >= 0:
                        return found
        for first in (0, 1) if self.may_count else ():
            count = [str(n + first) for n in range(self.nodes)]
            if sorted(labels) == sorted(count):
                places = {label: at for at, label in enumerate(labels)}
                return [places[label] for label in count]
        return None

    def require(self, labels: Sequence[str], place: str) -> list[int]:
        """Return what `find` does, or raise an error that starts with `place` and names the gap."""
        if (found := self.find(labels)) is not None:
            return found
        if not self.names:
            raise InstanceError(f"{place}: it is too large, or its labels need an id column")
        present, known = set(labels), set(self.names[0])
        absent = list_briefly([quoted(name) for name in self.names[0] if name not in present])
        strangers = [label for label in labels if label not in known]
        extra = f"the label {quoted(strangers[0])} is no stop's id, and " if strangers else ""
        raise InstanceError(f"{place}: {extra}there is no label for {absent}")


def _as_number(label: str) -> str:
    """Return a label without leading zeros or ".0", which spreadsheets drop or add."""
    return label.removesuffix(".0").lstrip("0") if label[:1].isdigit() else label
