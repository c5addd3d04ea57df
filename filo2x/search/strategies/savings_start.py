"""This module gives a large day with rules its first routes by savings, as a CVRP gets them.

Insertion builds poor routes, and a large day has too few iterations to mend them. So the day is
restated as a CVRP, whose one capacity and one length limit stand in for its loads and limits. A few
of that CVRP's routes may break the real rules, and the rich engine repairs those.
"""

import copy
import math
from dataclasses import replace

import numpy as np

from filo2x.engine.cvrp.construction.savings import Savings
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.model.data.model import Model
from filo2x.model.data.rules import Rule, rules_in_force
from filo2x.model.data.stops import Stops
from filo2x.model.data.vehicle import Vehicle
from filo2x.model.params import Params
from filo2x.model.parsing.values import Floats
from filo2x.search.packing.cvrp import CvrpPacking
from filo2x.search.packing.layout import FlatRoutes, NodeLayout

MIN_STOPS = 20_000  # on smaller days, savings ended dearer as often as cheaper
_DEVIATIONS = 1.5  # the room left for a total that the CVRP only estimates, in standard deviations
# The rules that the CVRP stands in for. A limit on distance is not one, because savings then leave
# more routes than insertion does, and the plan ends dearer.
_RESTATED_RULES = {
    *(Rule.SEVERAL_LOADS, Rule.STOP_LIMITS, Rule.TIME_TERMS),
    *(Rule.DISTANCE_COSTS, Rule.SERVICE_COSTS),
}


def savings_routes(layout: NodeLayout) -> FlatRoutes | None:
    """Return routes that serve all stops and nearly keep the rules, or None if savings do not suit.

    They suit a large day with one depot and one vehicle type, whose costs and times follow from its
    distances, and whose fleet is large enough for those routes and is not to be minimised.
    """
    model, travel = layout.model, layout.model.travel
    if model.num_customers < MIN_STOPS or not rules_in_force(model) <= _RESTATED_RULES:
        return None
    if travel.durations or travel.cost_matrix or travel.has_missing_roads:
        return None
    if model.types[0].spec.max_route_length or model.minimize == "vehicles":
        return None
    layout = copy.copy(layout)  # The CVRP has the same nodes and neighbours.
    layout.model = as_cvrp(model)
    packing = CvrpPacking(layout, Params.tolerance)
    savings = Savings(CvrpProblem(packing.packed), Params.savings_neighbors, False)
    routes = packing.unpack_routes(savings.run(layout.poll))
    return routes if len(routes.sizes) <= model.fleet_size else None


def as_cvrp(model: Model) -> Model:
    """Return the CVRP whose routes mostly keep the model's rules."""
    demands, capacity = _one_load(model)
    route_stops = capacity / demands[model.is_customer].mean()
    service, length = _one_length(model, route_stops)
    spec = Vehicle(max_route_length=length if 0 < length < math.inf else None)
    vehicle = replace(model.types[0], spec=spec, capacity=(capacity,), service_column=0)
    stops = Stops(
        delivery=demands[:, None], service=np.where(model.is_customer, service, 0.0)[:, None]
    )
    return replace(model, stops=stops, types=(vehicle,))


def _one_load(model: Model) -> tuple[Floats, float]:
    """Return the load that fills a vehicle first, and a capacity that leaves room for the others.

    The number of stops counts as one more load.
    """
    vehicle = model.types[0]
    loads = np.column_stack([model.stops.delivery, model.is_customer])
    limits = np.array([*vehicle.capacity, min(vehicle.limit("max_stops"), model.num_customers)])
    is_used = loads.any(axis=0) & (limits > 0)
    loads, limits = loads[:, is_used], limits[is_used]
    means = loads[model.is_customer].mean(axis=0)
    first = int(np.argmin(limits / means))
    ratios, route_stops = means / means[first], limits[first] / means[first]
    deviations = (loads - ratios * loads[:, [first]]).std(axis=0) * math.sqrt(route_stops)
    capacities = (limits - _DEVIATIONS * deviations) / ratios
    return loads[:, first], float(max(capacities.min(), limits[first] / 2))


def _one_length(model: Model, route_stops: float) -> tuple[float, float]:
    """Return a service time and a limit on a route's duration, both converted to distances.

    `route_stops` is the number of stops that a full vehicle serves.
    """
    vehicle, travel = model.types[0], model.travel
    speed = (travel.speed or 1.0) * travel.speed_factor
    duration = min(vehicle.limit("max_route_duration"), vehicle.tw_late - vehicle.tw_early)
    times = model.stops.service[:, vehicle.service_column]
    service, loading = times[model.is_customer], times[model.depots[0]]
    if service.any():
        route_stops = min(route_stops, duration / service.mean())
    duration -= loading + _DEVIATIONS * service.std() * math.sqrt(route_stops)
    return float(speed * service.mean()), float(speed * duration)
