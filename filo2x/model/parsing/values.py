"""This module checks the numbers and arrays that users pass, and compares sums with limits.

A check takes the argument's `name` for its message, and raises `InstanceError` if it fails.
"""

import math
import numbers
from collections.abc import Sequence
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from filo2x.model.errors import wrong_value

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Objects: TypeAlias = NDArray[np.object_]

MAX_CUSTOMERS = 10_000_000  # the most customers in an instance
MAX_MATRIX_NODES = 20_000  # the most rows in a matrix
MAX_MAGNITUDE = 1e15  # the largest number accepted; a float holds whole numbers exactly up to it
TOLERANCE = 1e-9  # the share of a limit by which a sum of floats may exceed that limit


class Array(Protocol):
    """An `Array` is a numpy array, or any other object that converts to one."""

    def __array__(self) -> object: ...


Vector: TypeAlias = Sequence[float] | Array
NumberTable: TypeAlias = Sequence[Vector] | Array


def checked_real(name: str, value: object, *, positive: bool = False) -> float:
    """Return `value` as a float, or raise unless it is a number from 0 to 1e15.

    With `positive`, 0 is refused too.
    """
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise wrong_value(name, f"must be a number, not {value!r}")
    try:
        number = float(str(value) if isinstance(value, np.floating) else value)
    except OverflowError:
        number = math.inf
    if not (0 < number <= MAX_MAGNITUDE or (number == 0 and not positive)):
        bound = "above 0" if positive else "at least 0"
        raise wrong_value(name, f"must be {bound} and at most 1e15, not {value}")
    return number


def checked_int(name: str, value: object, minimum: int = 0, maximum: int = 10**18) -> int:
    """Return `value` as an int, if it is a whole number from `minimum` to `maximum` inclusive.

    Otherwise raise an `InstanceError` whose message calls the value `name`.
    """
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise wrong_value(name, f"must be a whole number, not {value!r}")
    if int(value) < minimum:
        raise wrong_value(name, f"must be at least {minimum}, not {value}")
    if int(value) > maximum:
        raise wrong_value(name, f"must be at most {maximum:,}, not {value}")
    return int(value)


def checked_flag(name: str, value: object) -> bool:
    """Return `value` as a bool. A text raises `InstanceError`, since "no" would count as True."""
    if isinstance(value, str):
        raise wrong_value(name, f"must be True or False, not {value!r}")
    return bool(value)


def array(name: str, values: object, max_rows: int = MAX_CUSTOMERS + 1) -> Floats:
    """Return a copy of `values` as an array of floats, or raise if they are not numbers.

    More than `max_rows` rows are refused before anything is copied.
    """
    try:
        rows = len(values)  # type: ignore[arg-type]
    except TypeError:
        raise wrong_value(name, f"must be a list or an array, not {values!r}") from None
    if rows > max_rows:
        raise wrong_value(name, f"has {rows:,} rows; the limit is {max_rows:,}")
    try:
        kind = np.asarray(values).dtype.kind if hasattr(values, "__array__") else ""
        if kind == "c":
            raise TypeError("they are complex")
        if kind in ("m", "M"):  # numpy would drop the unit, so that seconds passed for minutes.
            raise TypeError("they are durations or dates; convert them to minutes")
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise wrong_value(name, f"must hold numbers, in rows of one length: {error}") from None


def to_float64(numbers: NDArray[np.floating]) -> Floats:
    """Convert floats to float64 by their decimals: float32 0.1 becomes 0.1, not 0.10000000149."""
    if numbers.dtype.itemsize >= 8:
        return numbers.astype(np.float64)
    distinct, inverse = np.unique(numbers, return_inverse=True)
    wide: Floats = distinct.astype(str).astype(np.float64)[inverse]
    return wide.reshape(numbers.shape)


def decimal_array(name: str, values: object) -> Floats:
    """Return a checked float64 copy of `values` in which narrower floats keep their decimals.

    Ten float32 demands of 0.1 then still fit a capacity of 1.
    """
    numbers, original = array(name, values), np.asarray(values)
    return to_float64(original) if original.dtype.kind == "f" else numbers


def normalized_id(id_: object) -> str | int:
    """Return an id as an int if it is a whole number, such as 7 or 7.0, and else as a string.

    pandas turns a column of whole numbers into floats as soon as one of them is missing.
    """
    if isinstance(id_, int | np.integer):
        return int(id_)
    is_whole = isinstance(id_, float | np.floating) and float(id_).is_integer()
    return int(id_) if is_whole else str(id_)  # type: ignore[call-overload]


def are_equal(first: object, second: object) -> bool:
    """Return whether two values are equal. Arrays and frames are compared by shape and entries."""
    if first is second:
        return True
    if hasattr(first, "columns") or hasattr(second, "columns"):  # A frame's labels count too.
        return type(first) is type(second) and bool(first.equals(second))  # type: ignore[attr-defined]
    if not (hasattr(first, "__array__") or hasattr(second, "__array__")):
        return first == second
    try:
        arrays = [np.asarray(table, dtype=np.float64) for table in (first, second)]
    except (TypeError, ValueError):
        return False
    return np.array_equal(arrays[0], arrays[1], equal_nan=True)


def all_whole(values: Floats | float) -> bool:
    """Return whether no value has a fractional part."""
    return bool(np.all(values == np.floor(values)))


def int_if_whole(number: float) -> float:
    """Return the number as an int if it is whole, so that it prints as 3 rather than 3.0."""
    return int(number) if float(number).is_integer() else float(number)


def object_array(items: Sequence[object]) -> Objects:
    """Return a one-dimensional array of the items, even if each item is itself a sequence."""
    return np.fromiter(items, dtype=object, count=len(items))


def tolerance_for(limit: Floats | float) -> Floats:
    """Return the amount by which a sum of floats may exceed `limit`, to allow for rounding.

    The amount is at most 0.5, so a sum of whole numbers can never exceed a whole limit.
    """
    return np.asarray(np.minimum(TOLERANCE * limit, 0.5))


def exceeds(total: float, limit: float) -> bool:
    """Return whether `total` is above `limit` by over `TOLERANCE * limit`, or by over 0.5."""
    return total > limit + min(TOLERANCE * limit, 0.5)
