"""This module turns a VROOM problem into its JSON answer, and an error into VROOM's error."""

import time
from collections.abc import Iterator
from functools import cache

import numpy as np
import polyline

from filo2x.model.context import CallContext
from filo2x.model.errors import InstanceError, RoutingError
from filo2x.vroom.format.answer import Json, full_answer, route_answer, route_cost
from filo2x.vroom.format.itinerary import VroomVisit, build_visits, set_times
from filo2x.vroom.format.network import Routers, VroomNetwork, matrix_network
from filo2x.vroom.format.plan_mode import schedule_steps
from filo2x.vroom.format.problem import VroomBreak, VroomProblem, VroomTask, VroomVehicle
from filo2x.vroom.options import VroomOptions
from filo2x.vroom.search import VroomSolution, VroomSolver

INTERNAL_ERROR, INPUT_ERROR, ROUTING_ERROR = 1, 2, 3  # VROOM's error codes
# A vehicle, its timed route, and the matrices that were used for it.
VehicleRoute = tuple[VroomVehicle, list[VroomVisit], VroomNetwork]


def error_answer(error: Exception) -> Json:
    """Return VROOM's JSON answer for an exception: its error code and a one-line message.

    The code is 3 for a `RoutingError`, 2 for any other `InstanceError`, and else 1.
    """
    if isinstance(error, InstanceError):
        code = ROUTING_ERROR if isinstance(error, RoutingError) else INPUT_ERROR
        return {"code": code, "error": " ".join(str(error).split())}
    cause = "out of memory" if isinstance(error, MemoryError) else f"internal error: {error!r}"
    return {"code": INTERNAL_ERROR, "error": cause}


def answer(problem: VroomProblem, options: VroomOptions, call: CallContext) -> Json:
    """Solve a problem, or in plan mode time its given steps, and return VROOM's JSON answer.

    `call` must be the current call; this sets its time limit. Raise `Cancelled` if it is cancelled.
    Routing servers are asked for missing matrices and for any geometry. Wrong input, such as
    geometry for a location without coordinates, raises `InstanceError`.
    """
    call.time_limit = options.time_limit
    routers: Routers = cache(options.servers.router)
    if options.has_geometry:
        for name, location in problem.locations():
            if location.coordinates is None:
                raise InstanceError(f"geometry needs coordinates, but {name} has none")
    solver = VroomSolver(options, routers, call)
    vehicle_routes: list[VehicleRoute] = []
    if options.is_plan_mode:
        reasons = dict.fromkeys(problem.tasks, "it is in no vehicle's steps")
        vehicle_routes += _plan_mode_routes(problem, routers, call)
    else:
        reasons = dict.fromkeys(problem.tasks, "the vehicles that could serve it are all in use")
        for solution in solver.run(problem):
            vehicle_routes += _solution_routes(solution)
            reasons |= solution.reasons()
    solved_at = time.perf_counter()
    shows_distance = options.has_geometry or _has_distances(problem)
    routes, is_timed = [], problem.has_windows or options.is_plan_mode
    for vehicle, route, roads in sorted(vehicle_routes, key=lambda item: item[0].index):
        matrices = roads.matrices[vehicle.profile]
        cost = route_cost(vehicle, route, matrices.costs is not None, is_timed)
        geometry = {}
        if options.has_geometry:
            geometry["geometry"] = _geometry(vehicle, route, routers, matrices.distances is None)
        routes.append(route_answer(vehicle, route, shows_distance, cost) | geometry)
        for visit in route:
            if isinstance(visit.activity, VroomTask):
                del reasons[visit.activity]
    reply = full_answer(problem, routes, reasons, shows_distance)
    reply["summary"]["computing_times"] = {
        "loading": round(1000 * (solved_at - call.started - solver.seconds)),
        "solving": round(1000 * solver.seconds),
        "routing": round(1000 * (time.perf_counter() - solved_at)),
    }
    return reply


def _has_distances(problem: VroomProblem) -> bool:
    """Return whether any vehicle has a distance matrix in the problem, or a cost per km."""
    matrices = (problem.matrices.get(vehicle.profile) for vehicle in problem.vehicles)
    has_matrix = any(m is not None and m.distances is not None for m in matrices)
    return has_matrix or any(vehicle.per_km for vehicle in problem.vehicles)


def _plan_mode_routes(
    problem: VroomProblem, routers: Routers, call: CallContext
) -> Iterator[VehicleRoute]:
    """Yield (vehicle, timed visits, matrices used) for each vehicle that the user gave steps.

    The steps keep their given order; only their times are chosen. If the problem has no matrices,
    the routing server is asked for one route's locations at a time. Raise `Cancelled` if `call` is
    cancelled.
    """
    shared = matrix_network(problem, routers) if problem.matrices else None
    for vehicle in problem.vehicles:
        if vehicle.steps:
            call.poll()
            route_problem = VroomProblem([vehicle], vehicle.step_tasks, {})
            roads = shared or matrix_network(route_problem, routers)
            yield vehicle, schedule_steps(vehicle, roads), roads


def _solution_routes(solution: VroomSolution) -> Iterator[VehicleRoute]:
    """Yield (vehicle, timed visits, matrices used) for each route of a solution.

    The visits have the times that the solver chose.
    """
    translation = solution.translation
    for vehicle, route in solution.routes():
        events, breaks = route.timetable.events, iter(vehicle.breaks)
        activities: list[VroomTask | VroomBreak] = [
            translation.task(route.node_of(event.visit_index))
            if event.break_spec is None
            else next(breaks)
            for event in events[1:-1]
        ]
        timed_visits = build_visits(vehicle, activities, translation.network)
        set_times(vehicle, timed_visits, [round(100 * event.start) for event in events])
        yield vehicle, timed_visits, translation.network


def _geometry(
    vehicle: VroomVehicle, route: list[VroomVisit], routers: Routers, sets_metres: bool
) -> str:
    """Return a route's street geometry from the routing server, as an encoded polyline.

    If `sets_metres`, each visit's `metres` is also set to the length of the leg that ends there.
    """
    located = [visit for visit in route if visit.location is not None]
    lon_lat = np.array([visit.location.coordinates for visit in located if visit.location])
    names = [
        visit.activity.name
        if isinstance(visit.activity, VroomTask)
        else f"the {visit.activity} of vehicle {vehicle.id}"
        for visit in located
    ]
    points, legs, _ = routers(vehicle.profile).geometry(lon_lat[:, ::-1], names)
    if sets_metres:
        for visit, metres in zip(located[1:], legs, strict=False):
            visit.metres = round(metres)
    return polyline.encode(points, geojson=True)
