"""This module defines the integer that stands for "unlimited" in the engines."""

from typing import Final

NO_LIMIT: Final = 1 << 61  # small enough that the sum of two does not overflow 64 bits
