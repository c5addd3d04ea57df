"""This module provides a small random number generator that the C compiler can inline."""

import math
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

# These define a linear congruential generator modulo 2**62, with the constants of Knuth's MMIX.
_MASK: Final = (1 << 62) - 1
_MULTIPLIER: Final = 1752450205419405101
_INCREMENT: Final = 1442695040888963407


@final
class Rng:
    """An `Rng` draws pseudo-random numbers, the same for a seed whether compiled or interpreted."""

    def __init__(self, seed: i64) -> None:
        self.state: i64 = seed & _MASK  # the generator's 62 bits of state

    def bits(self) -> i64:
        """Advance the generator, and return a random non-negative integer of 31 bits."""
        self.state = (self.state * _MULTIPLIER + _INCREMENT) & _MASK
        return self.state >> 31

    def below(self, bound: i64) -> i64:
        """Return a uniform random integer from 0 to `bound - 1`."""
        return (self.bits() * bound) >> 31

    def coin(self) -> bool:
        """Return True or False, with equal probability."""
        return self.bits() >> 30 == 1

    def uniform(self) -> float:
        """Return a uniform random number strictly between 0 and 1."""
        return (float(self.bits()) + 0.5) * (1.0 / 2147483648.0)

    def exponential(self) -> float:
        """Return a random number from the exponential distribution with mean 1."""
        return -math.log(self.uniform())

    def shuffle(self, items: vec[i64], count: i64) -> None:
        """Shuffle the first `count` items in place."""
        for i in range(i64(1), count):
            j = self.below(i + 1)
            items[i], items[j] = items[j], items[i]
