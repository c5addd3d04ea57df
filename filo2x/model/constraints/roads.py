"""This module holds the rule for missing roads, which a matrix marks with an infinite cost."""

from collections.abc import Iterator

import numpy as np

from filo2x.model.constraints.base import Constraint, InfeasibilityBound, RuleViolation
from filo2x.model.data.metric import NO_ROAD_DISTANCE, Matrix
from filo2x.model.data.model import Model
from filo2x.model.notices import list_briefly, warn
from filo2x.model.parsing.values import int_if_whole
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.routes.singletons import SingletonRoutes
from filo2x.model.violations import UnservedReason, ViolationKind

# A matrix's largest entry probably means "no road" if it is this many times the 90th percentile.
_NO_ROAD_RATIO = 100


class RoadConstraint(Constraint):
    """A route must not drive an arc that has no road."""

    def violations(self, route: EvaluatedRoute) -> Iterator[RuleViolation]:
        """Yield a violation for each arc of the route that has no road."""
        for leg in np.flatnonzero(np.isinf(route.leg_distances)).tolist():
            tail, head = route.nodes[leg - 1 : leg + 1].tolist()
            text = f"goes from {route.model.label(tail)} to {route.model.label(head)}, with no road"
            yield RuleViolation(ViolationKind.NO_ROAD, text, head)

    def infeasibility_proof(self, model: Model) -> str:
        """Return a message if a stop that must be served has no path from or to a depot, or "".

        If every such path has a huge but finite cost, which may mean "no road", log a warning. Only
        a model with a single matrix and no shared locations is tested. Paths from a depot are not
        tested if some vehicle has no start depot, nor paths back if one has no end depot.
        """
        metric = model.travel.metric
        if len(model.travels) > 1 or not isinstance(metric, Matrix) or metric.rows is not None:
            return ""
        matrix, largest = metric.costs, metric.costs.max()
        if largest < np.inf:
            sample = matrix[:: 1 + len(matrix) // 200]
            sample = sample[(sample > 0) & (sample < largest)]
            if not len(sample):
                return ""
            if largest < _NO_ROAD_RATIO * np.quantile(sample, 0.9, method="lower"):
                return ""
        for end, has_road, template in (
            ("start", matrix < largest, "no road reaches {} from the depot"),
            ("end", largest > matrix.T, "no road leads from {} back to the depot"),
        ):
            if any(getattr(vehicle, end) is None for vehicle in model.types):
                continue
            reached = frontier = ~model.is_customer
            while frontier.any():
                frontier = has_road[frontier].any(axis=0) & ~reached
                reached = reached | frontier
            if len(cut_off := np.flatnonzero(model.must_serve & ~reached)):
                message = template.format(list_briefly([model.label(int(n)) for n in cut_off]))
                if largest == np.inf:
                    return message
                warn(f"{message}, except at the cost of {int_if_whole(largest)}")
        return ""

    def infeasibility_bounds(self, singletons: SingletonRoutes) -> Iterator[InfeasibilityBound]:
        """Yield a bound that rules out the stops with no road from the start or on to the end.

        Yield nothing unless the vehicle type's distances come from a matrix.
        """
        if isinstance(singletons.vehicle_type.travel.metric, Matrix):

            def reason(stop: int, _: float) -> str:
                """Return the message that no route can reach a stop and go on to its end."""
                return f"no road leads to {singletons.model.label(stop)} and on to a depot"

            distances = singletons.total("distances")
            yield InfeasibilityBound(distances, NO_ROAD_DISTANCE, UnservedReason.NO_ROAD, reason)
