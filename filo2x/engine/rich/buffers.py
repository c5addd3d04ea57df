"""This module passes arrays from interpreted code to the compiled engine without leaking memory.

mypyc never frees a `vec` that interpreted code assigns to a compiled attribute, or passes as an
argument of that type. A `vec` that compiled code takes out of a container is freed as usual.
"""

from typing import cast, final

from librt.vecs import vec
from mypy_extensions import i32, i64, u8


@final
class Buffers:
    """`Buffers` hands out named arrays, each once. A missing name gives an empty array."""

    def __init__(self, by_name: dict[str, object]) -> None:
        self.unclaimed = by_name  # the arrays that have not been taken yet, by name

    def floats(self, name: str) -> vec[float]:
        """Remove and return the named array of floats, or an empty one if it is absent."""
        return (
            cast(vec[float], self.unclaimed.pop(name)) if name in self.unclaimed else vec[float]()
        )

    def longs(self, name: str) -> vec[i64]:
        """Remove and return the named array of 64-bit integers, or an empty one if it is absent."""
        return cast(vec[i64], self.unclaimed.pop(name)) if name in self.unclaimed else vec[i64]()

    def ints(self, name: str) -> vec[i32]:
        """Remove and return the named array of 32-bit integers, or an empty one if it is absent."""
        return cast(vec[i32], self.unclaimed.pop(name)) if name in self.unclaimed else vec[i32]()

    def flags(self, name: str) -> vec[u8]:
        """Remove and return the named array of booleans, or an empty one if it is absent."""
        return cast(vec[u8], self.unclaimed.pop(name)) if name in self.unclaimed else vec[u8]()
