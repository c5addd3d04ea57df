"""The number that stands for "unlimited" wherever the engine holds a limit as an integer."""

from typing import Final

NO_LIMIT: Final = 1 << 61
