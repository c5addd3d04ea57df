"""Proofs of infeasibility that need no search."""

import math

import numpy as np

from filo2x.model.errors import InfeasibleError
from filo2x.model.instance import Instance, arc_costs, label_of, metric_of
from filo2x.model.metric import FARTHEST, Matrix
from filo2x.model.notices import some, warn
from filo2x.model.values import TOLERANCE, Floats, plain

_STAND_IN = 100  # times the usual cost: the largest entry then seems to mean no road


def van_loads(instance: Instance) -> float:
    """The total demand in full vehicles: no plan has fewer routes."""
    return float(instance.demands.sum()) / instance.capacity


def refuse_if_infeasible(instance: Instance) -> None:
    if instance.matrix is not None:
        _check_roads(instance, instance.matrix)
    if instance.max_vehicles is not None:
        _check_fleet(instance, instance.max_vehicles)
    if instance.max_route_length is not None:
        _check_reach(instance, instance.max_route_length)


def _check_roads(instance: Instance, matrix: Floats) -> None:
    """Name the stops that are cut off, by missing roads or by the huge cost that stands for one."""
    largest = matrix.max()
    if largest < np.inf:
        usual = matrix[:: 1 + len(matrix) // 200]
        usual = usual[(usual > 0) & (usual < largest)]
        if not len(usual) or largest < _STAND_IN * np.quantile(usual, 0.9, method="lower"):
            return
    for roads, fault in (
        (matrix < largest, "no road reaches {} from the depot"),
        (largest > matrix.T, "no road leads from {} back to the depot"),
    ):
        reached = frontier = np.arange(len(matrix)) == instance.depot
        while frontier.any():
            frontier = roads[frontier].any(axis=0) & ~reached
            reached = reached | frontier
        if not reached.all():
            stops = some([label_of(instance, int(node)) for node in np.flatnonzero(~reached)])
            if largest == np.inf:
                raise InfeasibleError(fault.format(stops))
            warn(f"{fault.format(stops)}, except at the cost of {plain(largest)}")


def _check_fleet(instance: Instance, vehicles: int) -> None:
    capacity, total = instance.capacity * (1 + TOLERANCE), plain(instance.demands.sum())
    if total > vehicles * capacity:
        raise InfeasibleError(
            f"the total demand of {total} needs at least {math.ceil(total / capacity)} vehicles "
            f"of capacity {instance.capacity}, but the fleet has {vehicles}"
        )
    if (large := int((instance.demands > capacity / 2).sum())) > vehicles:
        raise InfeasibleError(
            f"{large} customers each fill over half a vehicle, but the fleet has {vehicles}"
        )
    service, limit = instance.num_customers * instance.service_time, instance.max_route_length
    if limit is not None and service > vehicles * limit * (1 + TOLERANCE):
        raise InfeasibleError(
            f"service alone takes {plain(service)}, more than {vehicles} routes of length {limit}"
        )


def _check_reach(instance: Instance, limit: float) -> None:
    nodes, depot = np.arange(len(instance.demands)), np.array([instance.depot])
    trips = arc_costs(instance, depot, nodes) + arc_costs(instance, nodes, depot)
    trips[nodes != depot] += instance.service_time
    if trips.max() <= limit * (1 + TOLERANCE):
        return
    # A detour can be shorter than the direct arc: in a matrix, or by rounding.
    if isinstance(metric_of(instance), Matrix) or (
        instance.rounding == "nearest" and len(nodes) <= 5000
    ):
        trips = _shortest_paths(instance, outward=True) + _shortest_paths(instance, outward=False)
        trips -= instance.service_time
    elif instance.rounding == "nearest":
        trips = np.minimum(trips, 2 * metric_of(instance).unrounded(depot, nodes) - len(nodes) / 2)
    if trips.max() > limit * (1 + TOLERANCE):
        customer = int(trips.argmax())
        raise InfeasibleError(
            f"a route that serves {label_of(instance, customer)} has a length of at least "
            f"{trips[customer]:.10g}, over the limit of {limit}"
        )


def _shortest_paths(instance: Instance, outward: bool) -> Floats:
    """Dijkstra from or to the depot, service included, with one row of costs at a time."""
    nodes = np.arange(len(instance.demands))
    lengths = np.where(nodes == instance.depot, 0.0, np.inf)
    settled = np.zeros(len(nodes), dtype=bool)
    for _ in nodes:
        node = np.where(settled, np.inf, lengths.clip(max=FARTHEST)).argmin(axis=0, keepdims=True)
        settled[node] = True
        arcs = arc_costs(instance, *((node, nodes) if outward else (nodes, node)))
        lengths = np.minimum(lengths, lengths[node] + arcs + instance.service_time)
    return lengths
