"""What the constraints know about each node."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from filo2x.model.parsing.values import Floats, Ints, Mask, Objects, objects


@dataclass(frozen=True, eq=False, kw_only=True)
class Stops:
    """Each field has a row for each node, depots included; or is None, if no node has its rule.

    Nodes are related by labels that they share, never by position. So any selection of rows is
    valid as it stands, and a part of the problem inherits every rule with no code of its own.
    """

    # With a column for each load.
    delivery: Floats
    pickup: Floats | None = None
    shipment_load: Floats | None = None  # positive at the pickup, negative at the delivery
    # With a column for each way of working; a vehicle type names its own.
    service: Floats
    setup: Floats | None = None
    place: Ints | None = None  # a label; consecutive stops at one place share a setup

    hours: Floats | None = None  # when the first window opens, and when the last closes
    windows: Objects | None = None  # all of them, where there are several; else None
    late_cost: Floats | None = None  # for each unit of time after the last window
    max_lateness: Floats | None = None  # 0 where the windows are hard
    release: Floats | None = None

    shipment: Ints | None = None  # a label, or -1
    is_pickup: Mask | None = None  # of its shipment
    max_ride: Floats | None = None  # at both ends of a shipment

    skills: Objects | None = None  # sets of names
    allowed: Objects | None = None  # sets of vehicle types; None allows all

    prize: Floats | None = None  # infinite where the stop is due
    priority: Ints | None = None
    group: Ints | None = None  # a label of alternatives, or -1; of a shipment, at its pickup

    is_first: Mask | None = None
    is_last: Mask | None = None
    chain: Ints | None = None  # a label of the stops that precedences link, or -1
    step: Ints | None = None  # a label of each, which rises along every precedence
    follows: Objects | None = None  # the steps that must come before

    status: Objects | None = None  # why it is not to be planned; or empty
    # Preferences, which steer a search and are no part of a plan's cost.
    usual_vehicle: Ints | None = None
    change_cost: Floats | None = None  # of being served by another type
    burden: Floats | None = None  # what routes are balanced by

    def __len__(self) -> int:
        return len(self.delivery)

    def take(self, nodes: Ints) -> "Stops":
        columns = {name: rows[nodes] for name, rows in vars(self).items() if rows is not None}
        return replace(self, **columns)

    def windows_of(self, node: int) -> tuple[tuple[float, float], ...]:
        if self.windows is not None and self.windows[node] is not None:
            several: tuple[tuple[float, float], ...] = self.windows[node]
            return several
        return ((0.0, float("inf")) if self.hours is None else tuple(self.hours[node].tolist()),)


# What each column of `Stops` has for a node without its rule, where that is not 0.
_BLANKS: dict[str, object] = {
    "hours": (0.0, np.inf),
    "max_ride": np.inf,
    "prize": np.inf,
    "priority": 0,
}
_BLANKS |= dict.fromkeys(("place", "shipment", "group", "chain", "step", "usual_vehicle"), -1)
_BLANKS |= dict.fromkeys(("is_pickup", "is_first", "is_last"), False)
_OBJECTS = {
    "windows": None,
    "allowed": None,
    "skills": frozenset[str](),
    "follows": (),
    "status": "",
}


def blank_column(name: str, delivery: Floats) -> Any:
    """Return a column in which no node has the rule."""
    if name in _OBJECTS:
        return objects([_OBJECTS[name]] * len(delivery))
    if name in ("delivery", "pickup", "shipment_load"):
        return np.zeros_like(delivery)
    return np.repeat([_BLANKS.get(name, 0.0)], len(delivery), axis=0)


def partners(shipments: Ints | None, nodes: int) -> Ints:
    """Return the other end of each node's shipment, or else the node itself."""
    partner = np.arange(nodes)
    if shipments is not None:
        ends = np.flatnonzero(shipments >= 0)
        first, second = ends[np.argsort(shipments[ends], kind="stable")].reshape(-1, 2).T
        partner[first], partner[second] = second, first
    return partner
