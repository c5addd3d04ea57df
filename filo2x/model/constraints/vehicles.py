"""This module holds the rule on the size of the fleet."""

from collections import Counter
from collections.abc import Sequence

from filo2x.model.constraints.base import Constraint
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Ints


class FleetConstraint(Constraint):
    """A plan must keep to `max_vehicles`, and to the `count` of each vehicle type."""

    def plan_violation(self, model: Model, route_of: Ints, vehicles: Sequence[int]) -> str:
        """Return a message if there are more routes than vehicles, in all or of a type, or "".

        `vehicles` holds the vehicle type of each route that is not empty. `route_of` is not used.
        """
        if model.max_vehicles is not None and len(vehicles) > model.max_vehicles:
            return f"there are {len(vehicles)} routes for {model.max_vehicles} vehicles"
        for type_index, num_routes in sorted(Counter(vehicles).items()):
            vehicle = model.types[type_index]
            if num_routes > vehicle.count:
                name = repr(vehicle.name) if vehicle.name else f"of type {type_index}"
                if vehicle.spec.status == "out of service":
                    return f"the vehicle {name} has a route, but is out of service"
                return f"there are {num_routes} routes for {vehicle.count} vehicles {name}"
        return ""
