"""This module computes the costs and violations that depend only on a route's totals."""

from mypy_extensions import i64

from filo2x.engine.rich.problem import RichProblem, RichVehicleType
from filo2x.engine.rich.route import RichRoute


def duration_cost(vehicle: RichVehicleType, duration: float) -> float:
    """Return the cost of a route's duration: its time, its overtime, and the balance term.

    The balance term is quadratic in the duration above the vehicle type's `balance_threshold`.
    """
    overtime = max(0.0, duration - vehicle.overtime_after)
    above = max(0.0, duration - vehicle.balance_threshold)
    cost = vehicle.duration_rate * duration + vehicle.overtime_rate * overtime
    return cost + vehicle.duration_weight * above * above


def limit_excess(
    problem: RichProblem,
    route: RichRoute,
    num_stops: i64,
    distance: float,
    service: float,
    driving: float,
    duration: float,
) -> float:
    """Return an evaluated route's excess over its vehicle type's limits if its totals grow.

    `num_stops`, `distance` and the times `service` and `driving` are added to the route's totals,
    and `duration` replaces its duration. The result is the sum of the distance, time and stops over
    the limits, each times its penalty. Each stop too many counts as a quarter of
    `violation_penalty`. The route is not changed.
    """
    vehicle = route.vehicle
    num_stops, distance = route.num_stops + num_stops, route.distance + distance
    service, driving = route.service + service, route.driving + driving
    too_far = max(0.0, distance - vehicle.max_distance)
    too_far += max(0.0, distance + service - vehicle.max_length)
    too_long = max(0.0, driving - vehicle.max_driving) + max(0.0, duration - vehicle.max_duration)
    excess = problem.distance_penalty * too_far + problem.tw_penalty * too_long
    if num_stops > vehicle.max_stops:
        excess += 0.25 * problem.violation_penalty * float(num_stops - vehicle.max_stops)
    return excess
