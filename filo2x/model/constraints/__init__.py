"""The rules of a plan, each with one home. `base.Constraint` says what a home holds."""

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
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Ints
from filo2x.model.routes.route import Route

# In the order in which they are read, checked and blamed.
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
    return (fault for each in CONSTRAINTS for fault in each.faults(route))


def route_fault(route: Route) -> str:
    """Return the first rule that a route breaks, in words that follow its name; or nothing."""
    return next((fault.text for fault in route_faults(route)), "")


def bundles(nodes: int, labelings: Iterable[Ints | None]) -> Ints:
    """Return a label for each node: the least node that any chain of shared labels leads to."""
    least, given = np.arange(nodes), [labels for labels in labelings if labels is not None]
    while given:
        before = least.copy()
        for labels in given:
            shared = np.full(labels.max() + 2, nodes)
            np.minimum.at(shared, labels, least)
            least = np.where(labels < 0, least, shared[labels])
        if np.array_equal(least := least[least], before):
            break
    return least
