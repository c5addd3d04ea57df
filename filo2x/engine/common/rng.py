"""A small random generator that inlines, and gives the same stream compiled and interpreted."""

import math
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

# A linear congruential generator modulo 2**62, with the constants of Knuth's MMIX.
_MASK: Final = (1 << 62) - 1
_MULTIPLIER: Final = 1752450205419405101
_INCREMENT: Final = 1442695040888963407


@final
class Rng:
    def __init__(self, seed: i64) -> None:
        self.state: i64 = seed & _MASK

    def bits(self) -> i64:
        """31 random bits."""
        self.state = (self.state * _MULTIPLIER + _INCREMENT) & _MASK
        return self.state >> 31

    def below(self, bound: i64) -> i64:
        return (self.bits() * bound) >> 31

    def coin(self) -> bool:
        return self.bits() >> 30 == 1

    def uniform(self) -> float:
        """A number strictly between 0 and 1."""
        return (float(self.bits()) + 0.5) * (1.0 / 2147483648.0)

    def exponential(self) -> float:
        return -math.log(self.uniform())

    def shuffle(self, items: vec[i64], count: i64) -> None:
        """Shuffle the first `count` items."""
        for last in range(i64(1), count):
            other = self.below(last + 1)
            items[last], items[other] = items[other], items[last]
