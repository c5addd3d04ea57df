"""This module reads typed values from JSON objects, with errors that name the object and key."""

import json
import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from filo2x.model.errors import InstanceError

MAX_DEPTH = 64  # how deeply lists and objects may be nested
MAX_NUMBER = 2**32 - 1  # VROOM's largest duration, distance or cost
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))  # all but brackets and quotes

Window = tuple[int, int]  # a time window's start and end, in seconds
ALWAYS: tuple[Window, ...] = ((0, MAX_NUMBER),)  # the default time windows, which allow any time


class TooLarge(InstanceError):
    """This error means that a problem is over one of the server's limits."""


def load_json(data: bytes, max_containers: float = math.inf) -> dict[str, Any]:
    """Parse bytes as a JSON object. Raise if they are not one, or are nested too deeply.

    More than `max_containers` lists and objects raise `TooLarge`, before they take any memory.
    """
    try:
        if (encoding := json.detect_encoding(data)) != "utf-8":
            data = data.decode(encoding).encode()
        _check_structure(data, max_containers)
        document = json.loads(data, parse_constant=int)  # `int` refuses NaN and Infinity
    except InstanceError:
        raise
    except ValueError as error:
        raise InstanceError(f"this is not valid JSON: {str(error)[:200]}") from None
    if not isinstance(document, dict):
        raise InstanceError("the JSON must be an object, with vehicles and jobs or shipments")
    return document


def _check_structure(data: bytes, max_containers: float) -> None:
    """Raise if JSON in UTF-8 has too many lists and objects, or nests them too deeply."""
    unescaped = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE), dtype=np.uint8)
    is_quote = marks == ord('"')
    brackets = marks[~(np.logical_xor.accumulate(is_quote) | is_quote)]  # those outside strings
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    if (count := int(np.count_nonzero(opens))) > max_containers:
        raise TooLarge(f"there are {count:,} lists and objects; the limit is {max_containers:,}")
    # A depth that rises by steps of one passes `MAX_DEPTH` before it can overflow a byte.
    depths = np.cumsum(np.where(opens, np.int8(1), np.int8(-1)), dtype=np.int8)
    if depths.max(initial=0) > MAX_DEPTH:
        raise InstanceError(f"the JSON is nested more than {MAX_DEPTH} deep")


class JsonObject:
    """A `JsonObject` reads and checks the values of one object, which errors call `name`.

    A key that is absent gives a default. A value that is null, or of the wrong type, is an error.
    """

    def __init__(self, data: object, name: str) -> None:
        """Wrap `data`, which error messages call `name`. Raise if it is not a JSON object."""
        if not isinstance(data, dict):
            raise InstanceError(f"{name} must be an object")
        self.data: Mapping[str, Any] = data
        self.name = name

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def error(self, key: str, expected: str) -> InstanceError:
        """Return an error which says that the value of `key` must be `expected`."""
        shown = f", not {json.dumps(self.data[key])[:60]}" if key in self.data else ""
        return InstanceError(f"{self.name}: '{key}' must be {expected}{shown}")

    def read_id(self, noun: str) -> int:
        """Return the object's id, and change its name in later errors to "`noun` id".

        Raise if the id is missing, or is not a whole number from 0 up.
        """
        if not _is_integer(number := self.data.get("id"), 2**64 - 1):
            raise self.error("id", "a whole number from 0 up")
        self.name = f"{noun} {number}"
        return int(number or 0)

    def integer(self, key: str, default: Any = None, maximum: int = MAX_NUMBER) -> Any:
        """Return the integer from 0 to `maximum` at `key`, or `default` if the key is absent.

        Raise for any other value, null included.
        """
        if key in self.data and not _is_integer(self.data[key], maximum):
            raise self.error(key, f"a whole number from 0 to {maximum:,}")
        return self.data.get(key, default)

    def text(self, key: str, default: str = "") -> str:
        """Return the string at `key`, or `default` if the key is absent; raise for other types."""
        if not isinstance(text := self.data.get(key, default), str):
            raise self.error(key, "a string")
        return text

    def items(self, key: str) -> list[Any]:
        """Return the list at `key`, or [] if the key is absent; raise for other types."""
        if not isinstance(items := self.data.get(key, []), list):
            raise self.error(key, "a list")
        return items

    def integers(self, key: str) -> tuple[int, ...]:
        """Return the list of non-negative integers at `key` as a tuple.

        It is empty if the key is absent. Raise for any other value, or a number above `MAX_NUMBER`.
        """
        if not all(map(_is_integer, numbers := self.items(key))):
            raise self.error(key, "a list of whole numbers from 0 up")
        return tuple(numbers)

    def amount(self, key: str, size: int) -> tuple[int, ...]:
        """Return the `size` non-negative integers at `key`, or `size` zeros if the key is absent.

        Raise if the list has another length, or holds anything else.
        """
        amount = self.integers(key) if key in self.data else (0,) * size
        if len(amount) != size:
            raise self.error(key, f"as long as the first vehicle's capacity, which has {size}")
        return amount

    def by_type(self, key: str) -> dict[str, int]:
        """Return the object at `key`, which maps vehicle types to seconds; by default empty.

        Raise if the value is not an object of non-negative integers.
        """
        times = JsonObject(self.data.get(key, {}), f"{self.name}: '{key}'")
        return {name: times.integer(name) for name in times.data}

    def coordinates(self, key: str) -> tuple[float, float] | None:
        """Return the longitude and latitude at `key`, or None if the key is absent.

        Raise if the value is not a list that starts with two numbers. Further entries are ignored.
        """
        if key not in self.data:
            return None
        pair = self.items(key)[:2]
        if len(pair) < 2 or not all(type(x) in (int, float) and abs(x) < 1e15 for x in pair):
            raise self.error(key, "[longitude, latitude]")
        return float(pair[0]), float(pair[1])

    def window(self, key: str) -> Window:
        """Return the time window at `key`, or one that allows any time if the key is absent.

        Raise if the value is not [start, end] in whole seconds, with the start at most the end.
        """
        return self._checked_window(key, self.data[key]) if key in self.data else ALWAYS[0]

    def windows(self, key: str) -> tuple[Window, ...]:
        """Return the time windows at `key`, sorted; by default, one that allows any time.

        Raise if the list is empty, or if two windows overlap or touch.
        """
        if key not in self.data:
            return ALWAYS
        windows = sorted(self._checked_window(key, pair) for pair in self.items(key))
        if not windows or any(earlier[1] >= later[0] for earlier, later in pairwise(windows)):
            raise self.error(key, "one window or more, of which none overlap or touch")
        return tuple(windows)

    def _checked_window(self, key: str, pair: object) -> Window:
        """Return `pair` as a time window, or raise an error that names `key`.

        It must be a list that starts with two non-negative integers, of which the first is at most
        the second. Further entries are ignored, as VROOM ignores them.
        """
        ends = pair[:2] if isinstance(pair, list) else []
        if len(ends) < 2 or not all(map(_is_integer, ends)) or ends[0] > ends[1]:
            raise self.error(key, "[start, end] in whole seconds, and in that order")
        return ends[0], ends[1]


def _is_integer(value: object, maximum: int = MAX_NUMBER) -> bool:
    """Return whether a value is an int from 0 to `maximum`. A bool or 1.0 is not."""
    return type(value) is int and 0 <= value <= maximum
