"""The range of each node's numbers. An error names the first node that is outside it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from filo2x.model import values
from filo2x.model.errors import NodeError
from filo2x.model.values import MAX_MAGNITUDE, Floats

_AMOUNT = "it must be from 0 to 1e15"


@dataclass(frozen=True)
class NodeChecks:
    label: Callable[[int], str]  # how messages name a node

    def loads(self, loads: Floats, capacity: float, must_fit: Any, is_depot: Any) -> None:
        """Of one kind of load. `must_fit` and `is_depot` are masks of the nodes."""
        slack = 0 if values.all_whole(loads) else values.TOLERANCE / 1000
        for wrong, cause in (
            (~(loads >= 0), "a demand must be a number, at least 0"),
            (must_fit & (loads > capacity * (1 + slack)), f"the capacity is only {capacity}"),
            (loads > MAX_MAGNITUDE, "the limit is 1e15"),
            (is_depot & (loads != 0), "a depot's must be 0"),
        ):
            self._refuse("demands", wrong, loads, "has demand {}", cause)

    def places(self, coords: Floats | None, latlon: Floats | None) -> None:
        for points, bounds, rule in (
            (coords, MAX_MAGNITUDE, "coordinates must be numbers within ±1e15"),
            (latlon, (90, 360), "latitude must be within ±90, and longitude within ±360"),
        ):
            if points is not None:
                wrong = ~(abs(points) <= bounds).all(axis=1)
                self._refuse("coords", wrong, points, "is at ({})", rule)

    def service_times(self, stays: Floats) -> None:
        wrong = (stays < 0) | (stays > MAX_MAGNITUDE)
        self._refuse("service_time", wrong, stays, "has service time {}", _AMOUNT)

    def prizes(self, prizes: Floats | None) -> None:
        if prizes is not None:
            wrong = (prizes < 0) | ((prizes > MAX_MAGNITUDE) & (prizes < math.inf))
            self._refuse("prizes", wrong, prizes, "has prize {}", _AMOUNT)

    def windows(self, windows: Floats | None) -> None:
        if windows is not None:
            opens, closes = windows.T
            wrong = (opens < 0) | (opens > closes) | (opens > MAX_MAGNITUDE)
            cause = "it must open at 0 or later, and before it closes"
            self._refuse("time_windows", wrong, windows, "has the window ({})", cause)

    def _refuse(self, field: str, wrong: Any, given: Floats, what: str, cause: str) -> None:
        if wrong.any():
            node = int(wrong.argmax())
            text = ", ".join(f"{number:.15g}" for number in np.atleast_1d(given[node]))
            raise NodeError.at(node, field, f"{self.label(node)} {what.format(text)}; {cause}")
