"""The fleet: how many vehicles there are, where they stand, and what they cost."""

from collections import Counter
from collections.abc import Sequence

from filo2x.model.constraints.base import Constraint
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Ints


class Vehicles(Constraint):
    def plan_fault(self, model: Model, route_of: Ints, vehicles: Sequence[int]) -> str:
        if model.max_vehicles is not None and len(vehicles) > model.max_vehicles:
            return f"there are {len(vehicles)} routes for {model.max_vehicles} vehicles"
        for vehicle, routes in sorted(Counter(vehicles).items()):
            if routes > (own := model.types[vehicle]).count:
                of = f" {own.name!r}" if own.name else f" of kind {vehicle}"
                if own.given.status == "out of service":
                    return f"the vehicle{of} has a route, but is out of service"
                return f"there are {routes} routes for {own.count} vehicles{of}"
        return ""
