"""This module parses VROOM's JSON strictly: it refuses a key that is nearly one of VROOM's.

VROOM ignores unknown keys, so a vehicle with "time_windows" for "time_window" has no shift at all.
"""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Any

from filo2x.model.errors import InstanceError
from filo2x.vroom.format.parsing import parse
from filo2x.vroom.format.problem import VroomProblem

_MIN_LIKENESS = 0.88  # difflib's ratio from which two keys count as one; "capacty" has 0.93


class _WatchedObject(dict[str, Any]):
    """A `_WatchedObject` is a JSON object that notes in `asked` which keys are looked for."""

    def __init__(self, data: dict[str, Any]) -> None:
        super().__init__((key, _watched(value)) for key, value in data.items())
        self.asked: list[object] = []

    def __contains__(self, key: object) -> bool:
        self.asked.append(key)
        return super().__contains__(key)

    def get(self, key: str, default: Any = None) -> Any:
        """Note the key, and return its value or the default."""
        return self[key] if key in self else default  # noqa: SIM401 (`get` would call itself)


def parse_strictly(document: dict[str, Any]) -> VroomProblem:
    """Return the problem in a JSON document, as `parse` does.

    Also raise if an object lacks one of VROOM's keys, but has an unknown key that is spelt nearly
    like it. Other unknown keys are ignored.
    """
    root = _WatchedObject(document)
    problem = parse(root)
    for place, fields in _objects(root, ""):
        for key in sorted(fields.keys() - fields.asked):
            for known in map(str, fields.asked):
                if known not in fields.keys() and _is_near(key, known):  # noqa: SIM118 (not noted)
                    raise InstanceError(
                        f"{place or 'the problem'} has the key {key!r}, which VROOM's format does "
                        f"not have there; write {known!r}, or remove it"
                    )
    return problem


def _watched(value: Any) -> Any:
    """Return a JSON value with each object in it as a `_WatchedObject`. A matrix is not copied."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return list(map(_watched, value))
    return _WatchedObject(value) if isinstance(value, dict) else value


def _objects(value: Any, place: str) -> Iterator[tuple[str, _WatchedObject]]:
    """Yield each object in the JSON value at `place`, after its own place, like "vehicles[0]"."""
    if isinstance(value, _WatchedObject):
        yield place, value
        for key, item in value.items():
            yield from _objects(item, f"{place}.{key}" if place else key)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for index, item in enumerate(value):
            yield from _objects(item, f"{place}[{index}]")


@lru_cache(4096)
def _is_near(key: str, known: str) -> bool:
    """Return whether two keys differ only by case, separators, a plural, or a slip in typing."""
    stem, known_stem = (
        re.sub(r"[\W_]|s$", "", re.sub("ies$", "y", text.lower())) for text in (key[:99], known)
    )
    likeness = SequenceMatcher(None, stem, known_stem).ratio()
    is_slip = likeness >= _MIN_LIKENESS and abs(len(stem) - len(known_stem)) <= 1
    return is_slip or sorted(stem) == sorted(known_stem)
