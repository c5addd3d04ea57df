"""This module gives the travel time of an arc where the speed depends on the time of day.

The speed changes at the end of each period, also in the middle of an arc.
"""

from mypy_extensions import i64

from filo2x.engine.rich.problem import NO_TABLE, RichProblem, RichVehicleType


def _first_pace(problem: RichProblem, vehicle: RichVehicleType, tail: i64, head: i64) -> i64:
    """Return where the paces of an arc's road class start in the vehicle's `traffic_paces`."""
    if vehicle.class_table == NO_TABLE:
        return 0
    road_class = i64(int(problem.arc(vehicle.class_table, tail, head)))
    return road_class * len(vehicle.traffic_tables)


def time_in(
    problem: RichProblem, vehicle: RichVehicleType, tail: i64, head: i64, condition: i64
) -> float:
    """Return the time from place `tail` to place `head` if one traffic condition lasted."""
    cell = _first_pace(problem, vehicle, tail, head) + condition
    return problem.arc(vehicle.traffic_tables[condition], tail, head) * vehicle.traffic_paces[cell]


def travel_time(
    problem: RichProblem, vehicle: RichVehicleType, tail: i64, head: i64, departure: float
) -> float:
    """Return the travel time from place `tail` to place `head`, for a given time of departure."""
    shift = vehicle.shift
    period, now, share = shift.period_at(departure), departure, 1.0
    while True:
        time = time_in(problem, vehicle, tail, head, shift.conditions[period])
        end = shift.period_ends[period]
        if now + share * time <= end:
            return now - departure + share * time
        share, now, period = share - (end - now) / time, end, period + 1


def latest_departure(
    problem: RichProblem, vehicle: RichVehicleType, tail: i64, head: i64, deadline: float
) -> float:
    """Return the latest time to leave place `tail`, and arrive at place `head` by `deadline`."""
    if deadline > 1e100:
        return deadline
    shift = vehicle.shift
    period, now, share = shift.period_at(deadline), deadline, 1.0
    while True:
        time = time_in(problem, vehicle, tail, head, shift.conditions[period])
        period -= 1
        if period < 0 or now - share * time >= shift.period_ends[period]:
            return now - share * time
        start = shift.period_ends[period]
        share, now = share - (now - start) / time, start
