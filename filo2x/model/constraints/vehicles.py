"""This module holds the rule on the size of the fleet."""

from collections import Counter
from collections.abc import Iterator, Sequence

from filo2x.model.constraints.base import Constraint, RuleViolation
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Ints
from filo2x.model.violations import ViolationKind


class FleetConstraint(Constraint):
    """A plan must keep to `max_vehicles`, and to the `count` of each vehicle type."""

    def plan_violations(
        self, model: Model, route_of: Ints, vehicles: Sequence[int]
    ) -> Iterator[RuleViolation]:
        """Yield a violation if there are more routes than vehicles in all, and for each such type.

        `vehicles` holds the vehicle type of each route that is not empty. `route_of` is not used.
        """
        kind = ViolationKind.FLEET_SIZE
        if model.max_vehicles is not None and len(vehicles) > model.max_vehicles:
            text = f"there are {len(vehicles)} routes for {model.max_vehicles} vehicles"
            yield RuleViolation(kind, text, amount=len(vehicles) - model.max_vehicles)
        for type_index, num_routes in sorted(Counter(vehicles).items()):
            vehicle = model.types[type_index]
            if (excess := num_routes - vehicle.count) > 0:
                name = repr(vehicle.name) if vehicle.name else f"of type {type_index}"
                text = f"there are {num_routes} routes for {vehicle.count} vehicles {name}"
                if vehicle.spec.status == "out of service":
                    text = f"the vehicle {name} has a route, but is out of service"
                yield RuleViolation(kind, text, amount=excess, type_index=type_index)
