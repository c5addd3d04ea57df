"""The arguments of `Instance`, as the constraints read them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from filo2x.model.data.model import label
from filo2x.model.data.vehicle import Profile, Vehicle
from filo2x.model.errors import InstanceError, NodeError
from filo2x.model.parsing import arrays, clock
from filo2x.model.parsing.arrays import Positions
from filo2x.model.parsing.values import MAX_MAGNITUDE, Floats, Mask


@dataclass(kw_only=True)
class Given:
    arguments: Mapping[str, Any]
    ids: Sequence[str | int]
    positions: Positions
    depots: tuple[int, ...]
    vehicles: Sequence[Vehicle]  # placed at their depots
    origins: Sequence[int]  # each one's position in the user's list
    workers: Sequence[Profile | None]  # for each column of the service times
    load_names: Sequence[str]
    columns: dict[str, Any] = field(default_factory=dict)  # that the constraints have read so far
    stated_hours: Floats | None = None  # before the buffer is taken off
    has_clock: bool = False  # set by a constraint that meets a time of day

    def __getitem__(self, argument: str) -> Any:
        return self.arguments[argument]

    @property
    def nodes(self) -> int:
        return len(self.ids)

    @property
    def is_depot(self) -> Mask:
        return np.isin(np.arange(self.nodes), self.depots)

    def label(self, node: int) -> str:
        return label(self.ids, self.depots, node)

    def items(self, argument: str) -> list[Any]:
        """Return an argument that is a list of any length."""
        return [] if self[argument] is None else listed(argument, self[argument])

    def by_node(self, argument: str) -> list[Any]:
        """Return an argument that has an entry for each node."""
        entries = listed(argument, self[argument])
        if len(entries) != self.nodes:
            raise InstanceError(f"{argument} must have an entry for each of the {self.nodes} nodes")
        return entries

    def stop(self, argument: str, node: object) -> int:
        """Return the position of a customer that an argument names."""
        stop = self.positions.of(
            argument if isinstance(node, str) else f"a stop in {argument}", node
        )
        if stop in self.depots:
            raise InstanceError(f"{argument} names {self.label(stop)}, which is no stop")
        return stop

    def amounts(self, argument: str, value: Any, blank: float, what: str) -> Floats:
        """Return a number for each node, from 0 up. A single one is for every customer."""
        if isinstance(value, str) or not hasattr(value, "__len__") or np.ndim(value) == 0:
            return np.where(self.is_depot, blank, clock.duration(argument, value, positive=False))
        numbers = arrays.per_node(argument, value, self.nodes, blank)
        wrong = (numbers < 0) | ((numbers > MAX_MAGNITUDE) & (numbers != blank))
        self.refuse(argument, wrong, numbers, f"has {what} {{}}", "it must be from 0 to 1e15")
        return numbers

    def refuse(self, argument: str, wrong: Mask, given: Floats, what: str, cause: str) -> None:
        """Name the first node that is wrong, if any is."""
        if wrong.any():
            node = int(wrong.argmax())
            text = ", ".join(f"{number:.15g}" for number in np.atleast_1d(given[node]))
            raise NodeError.at(node, argument, f"{self.label(node)} {what.format(text)}; {cause}")


def listed(argument: str, value: object) -> list[Any]:
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        raise InstanceError(f"{argument} must be a list, not {value!r}")
    return list(value)


def is_blank(value: object) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))
