"""This module computes the costs that keep stops with their usual vehicles, and workloads even."""

from mypy_extensions import i64

from filo2x.engine.rich.problem import NONE, RichProblem, RichVehicleType
from filo2x.engine.rich.route import RichRoute


def cost(problem: RichProblem, vehicle: RichVehicleType, route: RichRoute) -> float:
    """Return a route's cost for changed vehicles and uneven workload, and set its `workload`.

    A stop pays its `change_cost` if this is not its usual vehicle type. The workload above the
    balance threshold has a quadratic cost.
    """
    change_cost = workload = 0.0
    for pos in range(i64(1), route.last):
        node = route.nodes[pos]
        change_cost += _change_cost(problem, vehicle, node)
        workload += problem.workload[node]
    route.workload = workload
    return change_cost + _balance_cost(vehicle, workload)


def added_cost(problem: RichProblem, route: RichRoute, request: i64) -> float:
    """Return what a request adds to a route's cost for changed vehicles and for uneven workload.

    A changed vehicle is any but a stop's usual type. Both stops of a shipment count. The result is
    the same at every position.
    """
    vehicle = route.vehicle
    change_cost = _change_cost(problem, vehicle, request)
    workload = route.workload + problem.workload[request]
    if len(problem.partner) and problem.partner[request] != NONE:
        delivery = problem.partner[request]
        change_cost += _change_cost(problem, vehicle, delivery)
        workload += problem.workload[delivery]
    return change_cost + _balance_cost(vehicle, workload) - _balance_cost(vehicle, route.workload)


def _change_cost(problem: RichProblem, vehicle: RichVehicleType, node: i64) -> float:
    """Return the cost of serving a node by a vehicle type, which is 0 for the node's usual type."""
    return 0.0 if problem.usual_vehicle[node] == vehicle.index else problem.change_cost[node]


def _balance_cost(vehicle: RichVehicleType, workload: float) -> float:
    """Return the quadratic cost of the part of a route's workload above the balance threshold."""
    above = max(0.0, workload - vehicle.balance_threshold)
    return vehicle.workload_weight * above * above
