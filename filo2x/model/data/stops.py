"""This module holds the data of the nodes, with one array for each attribute."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from filo2x.model.parsing.values import Floats, Ints, Mask, Objects, object_array


@dataclass(frozen=True, eq=False, kw_only=True)
class Stops:
    """`Stops` holds an array for each node attribute, with a row for each node, depots included.

    A field is None if no node uses its rule. Related nodes, such as the ends of a shipment, share
    a label and never hold each other's position. So the rows of a subproblem can be selected with
    no renumbering, and the subproblem keeps every rule.
    """

    # These three have a column for each load dimension.
    delivery: Floats  # the load that is brought from a depot
    pickup: Floats | None = None  # the load that is taken back to a depot
    shipment_load: Floats | None = None  # positive at the pickup, negative at the delivery
    # These two have a column for each service profile; see `VehicleType.service_column`.
    service: Floats  # the service time; at a depot, the loading time
    setup: Floats | None = None  # the setup time, spent once for consecutive stops at one place
    place: Ints | None = None  # a label that nodes at one place share

    # The size of an order that may be split, in the unit of one of its loads; 0 for other nodes.
    quantity: Floats | None = None
    min_part: Floats | None = None  # the fewest whole units that a part of that order may have
    order: Ints | None = None  # a label that the parts of one order share; see `parts.py`
    part: Ints | None = None  # the number of a part of a split order, from 1; else 0

    tw_bounds: Floats | None = None  # two columns: when the first window opens and the last closes
    windows: Objects | None = None  # all time windows of a node that has several; else None
    late_cost: Floats | None = None  # the cost per unit of time after the last window closes
    max_lateness: Floats | None = None  # the lateness allowed; 0 where the windows are hard
    release: Floats | None = None  # the time from which the goods can be loaded at a depot
    # Two columns: the span that the customer was told. It is no rule; see `promises.py`.
    promise: Floats | None = None

    shipment: Ints | None = None  # a label that a shipment's two ends share, or -1
    is_pickup: Mask | None = None  # whether the node is the pickup of a shipment
    max_ride: Floats | None = None  # the limit on a shipment's ride time, at both of its ends

    skills: Objects | None = None  # the set of skills that the vehicle must have
    allowed: Objects | None = None  # the set of vehicle types that may serve it; None allows all

    prize: Floats | None = None  # the cost of leaving the stop out; infinite if it is required
    priority: Ints | None = None  # from 0 to 1,000; a plan serves the highest sum that it can
    group: Ints | None = None  # a label that alternatives share, or -1; a shipment's pickup has it

    is_first: Mask | None = None  # whether the stop must be the first of its route
    is_last: Mask | None = None  # whether the stop must be the last of its route
    # A label shared by the stops that precedences or `together` keep on one route, or -1.
    chain: Ints | None = None
    precedence_rank: Ints | None = None  # its rank in a topological order of precedences, or -1
    earlier_ranks: Objects | None = None  # the ranks of the stops that must come before this one
    together: Objects | None = None  # a text that the stops for one vehicle share, or ""
    call: Ints | None = None  # a label shared by the stops that must follow each other, or -1
    apart: Objects | None = None  # the kind of its goods, of which a trip has only one; or ""

    status: Objects | None = None  # why the stop is not to be planned, or ""
    # These preferences steer a search, but are no part of the cost that is reported.
    usual_vehicle: Ints | None = None  # the vehicle type that had the stop in an earlier plan
    change_cost: Floats | None = None  # the penalty if another vehicle type serves the stop
    workload: Floats | None = None  # what the stop adds to the total by which routes are balanced

    def __len__(self) -> int:
        return len(self.delivery)

    def take(self, nodes: Ints) -> "Stops":
        """Return a copy that has only the rows of `nodes`, in that order."""
        columns = {name: rows[nodes] for name, rows in vars(self).items() if rows is not None}
        return replace(self, **columns)

    def windows_of(self, node: int) -> tuple[tuple[float, float], ...]:
        """Return a node's time windows, in order. A node with none gets (0, infinity)."""
        if self.windows is not None and self.windows[node] is not None:
            several: tuple[tuple[float, float], ...] = self.windows[node]
            return several
        early, late = (0.0, np.inf) if self.tw_bounds is None else self.tw_bounds[node].tolist()
        return ((early, late),)


# The entry in each numeric field of `Stops` for a node that does not use its rule, unless 0.0.
_BLANKS: dict[str, object] = {"tw_bounds": (0.0, np.inf), "max_ride": np.inf, "prize": np.inf}
_BLANKS |= {"promise": (0.0, np.inf)}
_BLANKS |= {"priority": 0, "part": 0, "is_pickup": False, "is_first": False, "is_last": False}
_BLANKS |= dict.fromkeys(("place", "shipment", "group", "chain"), -1)
_BLANKS |= dict.fromkeys(("precedence_rank", "usual_vehicle", "call", "order"), -1)
# The entry for such a node in each field that holds Python objects.
_OBJECT_BLANKS: dict[str, object] = {"skills": frozenset[str](), "earlier_ranks": (), "status": ""}
_OBJECT_BLANKS |= dict.fromkeys(("windows", "allowed")) | dict.fromkeys(("together", "apart"), "")


def blank_column(name: str, delivery: Floats) -> Any:
    """Return an array for the field `name` of `Stops` in which no node uses that field's rule.

    `delivery` only gives the number of nodes and of load dimensions.
    """
    if name in _OBJECT_BLANKS:
        return object_array([_OBJECT_BLANKS[name]] * len(delivery))
    if name in ("delivery", "pickup", "shipment_load"):
        return np.zeros_like(delivery)
    return np.repeat([_BLANKS.get(name, 0.0)], len(delivery), axis=0)


def partners(shipments: Ints | None, num_nodes: int) -> Ints:
    """Return for each node the other end of its shipment, or the node itself if it has none.

    `shipments` holds the shipment label, or -1, of each of the `num_nodes` nodes. It is None if
    there are no shipments.
    """
    partner = np.arange(num_nodes)
    if shipments is not None:
        ends = np.flatnonzero(shipments >= 0)
        lower, higher = ends[np.argsort(shipments[ends], kind="stable")].reshape(-1, 2).T
        partner[lower], partner[higher] = higher, lower
    return partner


def connected_components(num_nodes: int, labelings: Iterable[Ints | None]) -> Ints:
    """Return for each of `num_nodes` nodes the lowest node it is connected to, itself included.

    Each labeling gives each node a label, or -1 for none; a labeling of None is skipped. Two nodes
    are connected if they share a label in some labeling, or are both connected to a third node.
    """
    lowest, in_use = np.arange(num_nodes), [labels for labels in labelings if labels is not None]
    while in_use:
        before = lowest.copy()
        for labels in in_use:
            lowest_by_label = np.full(labels.max() + 2, num_nodes)
            np.minimum.at(lowest_by_label, labels, lowest)
            lowest = np.where(labels < 0, lowest, lowest_by_label[labels])
        lowest = lowest[lowest]
        if np.array_equal(lowest, before):
            break
    return lowest
