"""This module holds the rule that a vehicle can deliver only the goods that it has loaded."""

from collections.abc import Iterator
from itertools import takewhile

from filo2x.model.constraints.base import Constraint, RuleViolation
from filo2x.model.routes.resumed import past_of
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.violations import ViolationKind


class GoodsConstraint(Constraint):
    """A vehicle that is on the road gets no other goods from a depot until it is back at one."""

    def violations(self, route: EvaluatedRoute) -> Iterator[RuleViolation]:
        """Yield a violation for each stop on the trip under way whose goods are not aboard."""
        model, past = route.model, past_of(route)
        if past is None or not past.events or past.is_home:
            return
        for stop in takewhile(model.is_customer.__getitem__, route.itinerary[route.num_fixed :]):
            if model.stops.delivery[stop].any() and stop not in past.cargo:
                text = f"delivers to {model.label(stop)}, but has left without its goods"
                yield RuleViolation(ViolationKind.GOODS, text, stop)
