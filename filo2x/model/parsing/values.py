"""Checks on the numbers and arrays that users pass in."""

import math
import numbers
from collections.abc import Sequence
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from filo2x.model.errors import InstanceError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Objects: TypeAlias = NDArray[np.object_]

MAX_CUSTOMERS = 10_000_000
MAX_MATRIX_NODES = 20_000
MAX_MAGNITUDE = 1e15  # whole numbers are exact in a float up to here
TOLERANCE = 1e-9  # by which share a sum of real numbers may pass its limit


class Array(Protocol):
    """A numpy array, or anything else that converts to one."""

    def __array__(self) -> object: ...


Vector: TypeAlias = Sequence[float] | Array
Table: TypeAlias = Sequence[Vector] | Array


def real(name: str, value: object, *, positive: bool = False) -> float:
    """A finite number that is not negative."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InstanceError(f"{name} must be a number, not {value!r}")
    try:
        number = float(str(value) if isinstance(value, np.floating) else value)
    except OverflowError:
        number = math.inf
    if not (0 < number <= MAX_MAGNITUDE or (number == 0 and not positive)):
        least = "above 0" if positive else "at least 0"
        raise InstanceError(f"{name} must be {least} and at most 1e15, not {value}")
    return number


def whole(name: str, value: object, least: int = 0, most: int = 10**18) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InstanceError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise InstanceError(f"{name} must be at least {least}, not {value}")
    if int(value) > most:
        raise InstanceError(f"{name} must be at most {most:,}, not {value}")
    return int(value)


def array(name: str, values: object, most_rows: int = MAX_CUSTOMERS + 1) -> Floats:
    """A private copy as floats. Too many rows are refused before anything is copied."""
    try:
        rows = len(values)  # type: ignore[arg-type]
    except TypeError:
        raise InstanceError(f"{name} must be a list or an array, not {values!r}") from None
    if rows > most_rows:
        raise InstanceError(f"{name} has {rows:,} rows; the limit is {most_rows:,}")
    try:
        if isinstance(values, np.ndarray) and values.dtype.kind == "c":
            raise TypeError("they are complex")
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InstanceError(f"{name} must hold numbers, in rows of one length: {error}") from None


def widened(numbers: NDArray[np.floating]) -> Floats:
    """Narrow floats as the decimals that they stand for: 0.1, not 0.10000000149."""
    if numbers.dtype.itemsize >= 8:
        return numbers.astype(np.float64)
    distinct, places = np.unique(numbers, return_inverse=True)
    wide: Floats = distinct.astype(str).astype(np.float64)[places]
    return wide.reshape(numbers.shape)


def amounts(name: str, values: object) -> Floats:
    """An `array` of amounts that must add up as they were written."""
    numbers, given = array(name, values), np.asarray(values)
    return widened(given) if given.dtype.kind == "f" else numbers


def plain_id(id_: object) -> str | int:
    """A column of whole numbers turns into floats as soon as one is missing."""
    if isinstance(id_, int | np.integer):
        return int(id_)
    is_whole = isinstance(id_, float | np.floating) and float(id_).is_integer()
    return int(id_) if is_whole else str(id_)  # type: ignore[call-overload]


def all_whole(values: Floats | float) -> bool:
    return bool(np.all(values == np.floor(values)))


def plain(number: float) -> float:
    """The number as an int if it is whole, so that it prints without a fraction."""
    return int(number) if float(number).is_integer() else float(number)


def objects(items: Sequence[object]) -> Objects:
    """Return an array of Python objects, which numpy does not take for rows."""
    return np.fromiter(items, dtype=object, count=len(items))


def slack(limit: Floats | float) -> Floats:
    """Return by how much a sum of real numbers may pass a limit. Whole ones gain nothing by it."""
    return np.asarray(np.minimum(TOLERANCE * limit, 0.5))


def exceeds(total: float, limit: float) -> bool:
    return total > limit + min(TOLERANCE * limit, 0.5)
