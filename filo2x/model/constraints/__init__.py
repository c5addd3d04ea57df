"""This package holds the rules of a plan, with one `base.Constraint` for each family of rules."""

from collections.abc import Iterable, Iterator

import numpy as np

from filo2x.model.constraints.base import Constraint, Fault
from filo2x.model.constraints.compatibility import Compatibility
from filo2x.model.constraints.limits import Limits
from filo2x.model.constraints.loads import Loads
from filo2x.model.constraints.optional import OptionalStops
from filo2x.model.constraints.order import Order
from filo2x.model.constraints.roads import Roads
from filo2x.model.constraints.service import Service
from filo2x.model.constraints.shipments import Shipments
from filo2x.model.constraints.status import Statuses
from filo2x.model.constraints.times import Times
from filo2x.model.constraints.vehicles import Vehicles
from filo2x.model.parsing.values import Ints
from filo2x.model.routes.route import Route

# The constraints, in the order in which they read their arguments and report violations.
CONSTRAINTS: tuple[Constraint, ...] = (
    Vehicles(),
    Compatibility(),
    Shipments(),
    Loads(),
    Roads(),
    Order(),
    Service(),
    Limits(),
    Times(),
    OptionalStops(),
    Statuses(),
)


def route_faults(route: Route) -> Iterator[Fault]:
    """Yield every violation of a rule by one route, in the order of `CONSTRAINTS`."""
    return (violation for constraint in CONSTRAINTS for violation in constraint.faults(route))


def route_fault(route: Route) -> str:
    """Return the text of a route's first violation, or "" if the route is feasible."""
    return next((violation.text for violation in route_faults(route)), "")


def bundles(num_nodes: int, labelings: Iterable[Ints | None]) -> Ints:
    """Return for each node the lowest node that it is connected to, itself included.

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
