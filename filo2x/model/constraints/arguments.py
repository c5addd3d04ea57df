"""This module gives the constraints access to the arguments of `Instance` while it is built."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

import numpy as np

from filo2x.model.data.model import node_label
from filo2x.model.data.vehicle import Profile, Vehicle
from filo2x.model.errors import NodeError, errors_about, wrong_value
from filo2x.model.parsing import arrays, clock
from filo2x.model.parsing.arrays import NodeLookup
from filo2x.model.parsing.timeline import Timeline
from filo2x.model.parsing.values import MAX_MAGNITUDE, Floats, Mask


@dataclass(kw_only=True)
class InstanceArgs:
    """`InstanceArgs` holds the arguments of `Instance`, and what has been read from them so far.

    `args["prizes"]` is the value of the argument `prizes`. The methods take an argument's name,
    and raise `InstanceError` if its value is wrong.
    """

    arguments: Mapping[str, Any]  # the value of each argument, by name
    ids: Sequence[str | int]  # the user's name for each node
    lookup: NodeLookup  # finds a node by its id or its position
    depots: tuple[int, ...]  # the positions of the depots
    vehicles: Sequence[Vehicle]  # one for each vehicle type, with its depots as positions
    input_indexes: Sequence[int]  # for each vehicle type, its index in the user's `vehicles`
    service_profiles: Sequence[Profile | None]  # the profile for each column of `Stops.service`
    load_names: Sequence[str]  # the name of each load dimension, or ""
    load_units: Sequence[str] = ()  # the unit of each, if a table gives those
    timeline: Timeline  # converts the `datetime`s among the arguments to minutes
    is_strict: bool  # whether the user wrote the arguments, and not one of the file readers
    columns: dict[str, Any] = field(default_factory=dict)  # the fields of `Stops` read so far
    # The fields of `Stops` for the time windows, before the buffer is taken off.
    stated_windows: dict[str, Any] = field(default_factory=dict)
    precedences: list[list[int]] = field(default_factory=list)  # as stated, but with positions
    has_clock: bool = False  # whether a constraint has met a time of day, such as "08:00"

    def __getitem__(self, argument: str) -> Any:
        return self.arguments[argument]

    @property
    def num_nodes(self) -> int:
        return len(self.ids)

    @property
    def is_depot(self) -> Mask:
        """Return for each node whether it is a depot."""
        return np.isin(np.arange(self.num_nodes), self.depots)

    def label(self, node: int) -> str:
        """Return how messages name a node, such as "customer 3 (id 'A')" or "the depot"."""
        return node_label(self.ids, self.depots, node)

    def node_error(self, node: int, argument: str, message: str) -> NodeError:
        """Return an error about the data of `node` in `argument`."""
        error = NodeError(message, stop=self.ids[node], argument=argument)
        error.node, error.field = node, argument
        return error

    def as_list(self, argument: str) -> list[Any]:
        """Return the value of an argument as a list, which is empty if the value is None."""
        return [] if self[argument] is None else checked_list(argument, self[argument])

    def by_node(self, argument: str) -> list[Any]:
        """Return the value of an argument as a list, which must have an entry for each node.

        Any other value, None included, raises `InstanceError`.
        """
        entries = checked_list(argument, self[argument])
        if len(entries) != (count := self.num_nodes):
            raise wrong_value(argument, f"must have an entry for each of the {count} nodes")
        return entries

    def stop(self, argument: str, node: object) -> int:
        """Return the position of a stop that `argument` names by id or position. Refuse a depot.

        A depot or an unknown node raises `InstanceError`.
        """
        subject = argument if isinstance(node, str) else f"a stop in {argument}"
        with errors_about(argument=argument):
            stop = self.lookup.position(subject, node)
        if stop in self.depots:
            raise wrong_value(argument, f"names {self.label(stop)}, which is no stop")
        return stop

    def amounts(self, argument: str, value: Any, blank: float, noun: str) -> Floats:
        """Return `value` as a non-negative number for each node, with `blank` for a missing one.

        A single number, or a duration like "5min", applies to every stop; the depots get `blank`.
        Messages call one of the numbers `noun`, such as "service time". A number below 0 or above
        1e15 raises an `InstanceError` that names `argument`.
        """
        if isinstance(value, str) or not hasattr(value, "__len__") or np.ndim(value) == 0:
            return np.where(self.is_depot, blank, clock.duration(argument, value, positive=False))
        is_typed = getattr(value, "dtype", object) != object  # noqa: E721 (a dtype equals a type)
        if not is_typed and any(issubclass(t, str | timedelta) for t in set(map(type, value))):
            value = [self._number(argument, node, entry) for node, entry in enumerate(value)]
        numbers = arrays.per_node(argument, value, self.num_nodes, blank)
        wrong = (numbers < 0) | ((numbers > MAX_MAGNITUDE) & (numbers != blank))
        self.raise_if_any(argument, wrong, numbers, f"has {noun} {{}}", "it must be from 0 to 1e15")
        return numbers

    def _number(self, argument: str, node: int, entry: object) -> object:
        """Return a node's `timedelta` or text like "5min" as minutes, and any other as it is."""
        if not isinstance(entry, str | timedelta) or node >= self.num_nodes:
            return entry
        return clock.duration(f"the {argument} of {self.label(node)}", entry, positive=False)

    def raise_if_any(
        self, argument: str, wrong: Mask, data: Floats, template: str, rule: str
    ) -> None:
        """Raise a `NodeError` for the first node where `wrong` is True, if there is one.

        The message names the node, fills `template` with the node's `data`, and adds `rule`, as in
        "customer 3 has prize -1; it must be from 0 to 1e15".
        """
        if wrong.any():
            node = int(wrong.argmax())
            text = template.format(", ".join(f"{x:.15g}" for x in np.atleast_1d(data[node])))
            raise self.node_error(node, argument, f"{self.label(node)} {text}; {rule}")


def checked_list(argument: str, value: object) -> list[Any]:
    """Return `value` as a list, or raise if it is a string, a mapping or not iterable.

    The error is an `InstanceError`, and its message names `argument`.
    """
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        raise wrong_value(argument, f"must be a list, not {value!r}")
    return list(value)


def is_blank(value: object) -> bool:
    """Return whether a value is None or NaN."""
    return value is None or (isinstance(value, float) and math.isnan(value))
