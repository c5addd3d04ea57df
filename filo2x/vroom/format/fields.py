"""Reading the values of a JSON object, each with an error that names its place."""

import json
import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from filo2x.model.errors import InstanceError

MAX_DEPTH = 64
MAX_NUMBER = 2**32 - 1
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))

Window = tuple[int, int]
ALWAYS: tuple[Window, ...] = ((0, MAX_NUMBER),)


def load(data: bytes) -> dict[str, Any]:
    marks = re.sub(rb"\\.", b"", data).translate(None, _NOT_STRUCTURE)
    brackets = np.frombuffer(re.sub(rb'"[^"]*"', b"", marks), dtype=np.uint8)
    if np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0) > MAX_DEPTH:
        raise InstanceError(f"the JSON is nested more than {MAX_DEPTH} deep")
    try:
        document = json.loads(data, parse_constant=int)  # which refuses NaN and Infinity
    except ValueError as error:
        raise InstanceError(f"this is not valid JSON: {str(error)[:200]}") from None
    if not isinstance(document, dict):
        raise InstanceError("the JSON must be an object, with vehicles and jobs or shipments")
    return document


class Fields:
    """An object's keys. One that is absent gives the default; one that is null is an error."""

    def __init__(self, given: object, name: str) -> None:
        if not isinstance(given, dict):
            raise InstanceError(f"{name} must be an object")
        self.given: Mapping[str, Any] = given
        self.name = name

    def __contains__(self, key: str) -> bool:
        return key in self.given

    def error(self, key: str, need: str) -> InstanceError:
        shown = f", not {json.dumps(self.given[key])[:60]}" if key in self.given else ""
        return InstanceError(f"{self.name}: '{key}' must be {need}{shown}")

    def take_id(self, kind: str) -> int:
        """Read the id, by which later errors then name the object."""
        if not _is_whole(number := self.given.get("id"), 2**64 - 1):
            raise self.error("id", "a whole number from 0 up")
        self.name = f"{kind} {number}"
        return int(number or 0)

    def whole(self, key: str, default: Any = None, most: int = MAX_NUMBER) -> Any:
        if key in self.given and not _is_whole(self.given[key], most):
            raise self.error(key, f"a whole number from 0 to {most:,}")
        return self.given.get(key, default)

    def text(self, key: str, default: str = "") -> str:
        if not isinstance(text := self.given.get(key, default), str):
            raise self.error(key, "a string")
        return text

    def items(self, key: str) -> list[Any]:
        if not isinstance(items := self.given.get(key, []), list):
            raise self.error(key, "a list")
        return items

    def wholes(self, key: str) -> tuple[int, ...]:
        if not all(map(_is_whole, numbers := self.items(key))):
            raise self.error(key, "a list of whole numbers from 0 up")
        return tuple(numbers)

    def amount(self, key: str, size: int) -> tuple[int, ...]:
        amount = self.wholes(key) if key in self.given else (0,) * size
        if len(amount) != size:
            raise self.error(key, f"as long as the first vehicle's capacity, which has {size}")
        return amount

    def by_type(self, key: str) -> dict[str, int]:
        own = Fields(self.given.get(key, {}), f"{self.name}: '{key}'")
        return {name: own.whole(name) for name in own.given}

    def coordinates(self, key: str) -> tuple[float, float] | None:
        if key not in self.given:
            return None
        pair = self.items(key)[:2]
        if len(pair) < 2 or not all(
            type(each) in (int, float) and abs(each) < 1e15 for each in pair
        ):
            raise self.error(key, "[longitude, latitude]")
        return float(pair[0]), float(pair[1])

    def window(self, key: str) -> Window:
        return self._window(key, self.given[key]) if key in self.given else ALWAYS[0]

    def windows(self, key: str) -> tuple[Window, ...]:
        if key not in self.given:
            return ALWAYS
        windows = sorted(self._window(key, pair) for pair in self.items(key))
        if not windows or any(first[1] >= second[0] for first, second in pairwise(windows)):
            raise self.error(key, "one window or more, of which none overlap or touch")
        return tuple(windows)

    def _window(self, key: str, pair: object) -> Window:
        is_pair = isinstance(pair, list) and len(pair) == 2 and all(map(_is_whole, pair))
        if not isinstance(pair, list) or not is_pair or pair[0] > pair[1]:
            raise self.error(key, "[start, end] in whole seconds, and in that order")
        return pair[0], pair[1]


def _is_whole(value: object, most: int = MAX_NUMBER) -> bool:
    return type(value) is int and 0 <= value <= most
