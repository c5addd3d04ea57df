"""This module turns a VROOM problem into its JSON answer, and an error into VROOM's error."""

import time
from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import polyline

from filo2x.model.errors import InstanceError, RoutingError
from filo2x.vroom.cancel import Halt
from filo2x.vroom.format.answer import Json, route_answer, route_cost, whole_answer
from filo2x.vroom.format.itinerary import Visit, set_times, visits
from filo2x.vroom.format.network import Network, Routers, network
from filo2x.vroom.format.plan_mode import planned
from filo2x.vroom.format.problem import Break, Problem, Task, Vehicle
from filo2x.vroom.options import Options
from filo2x.vroom.search import Search, Solved

INTERNAL_ERROR, INPUT_ERROR, ROUTING_ERROR = 1, 2, 3  # VROOM's error codes
Driven = tuple[Vehicle, list[Visit], Network]  # a vehicle, its timed route, and the matrices used


def failure(error: Exception) -> Json:
    """Return VROOM's JSON answer for an exception: its error code and a one-line message."""
    if isinstance(error, InstanceError):
        code = ROUTING_ERROR if isinstance(error, RoutingError) else INPUT_ERROR
        return {"code": code, "error": " ".join(str(error).split())}
    cause = "out of memory" if isinstance(error, MemoryError) else f"internal error: {error!r}"
    return {"code": INTERNAL_ERROR, "error": cause}


def answer(problem: Problem, options: Options, started: float, token: Halt) -> Json:
    """Solve a problem, or in plan mode time its given steps, and return VROOM's JSON answer.

    `started` is the moment, by `time.perf_counter`, from which the time limit counts.
    """
    routers: Routers = cache(partial(options.servers.router, poll=token.poll))
    if options.has_geometry:
        for name, location in problem.locations():
            if location.coordinates is None:
                raise InstanceError(f"geometry needs coordinates, but {name} has none")
    solver = Search(options, routers, started + options.limit, token)
    vehicle_routes: list[Driven] = []
    if options.keeps_steps:
        reasons = dict.fromkeys(problem.tasks, "it is in no vehicle's steps")
        vehicle_routes += _plan_mode_routes(problem, routers, token)
    else:
        reasons = dict.fromkeys(problem.tasks, "the vehicles that could serve it are all in use")
        for solution in solver.run(problem):
            vehicle_routes += _solution_routes(solution)
            reasons |= solution.reasons()
    solved_at = time.perf_counter()
    shows_distance = options.has_geometry or _has_distances(problem)
    routes, is_timed = [], problem.has_windows or options.keeps_steps
    for vehicle, route, roads in sorted(vehicle_routes, key=lambda item: item[0].number):
        matrices = roads.matrices[vehicle.profile]
        cost = route_cost(vehicle, route, matrices.costs is not None, is_timed)
        geometry = {}
        if options.has_geometry:
            geometry["geometry"] = _geometry(vehicle, route, routers, matrices.distances is None)
        routes.append(route_answer(vehicle, route, shows_distance, cost) | geometry)
        for visit in route:
            if isinstance(visit.what, Task):
                del reasons[visit.what]
    reply = whole_answer(problem, routes, reasons, shows_distance)
    reply["summary"]["computing_times"] = {
        "loading": round(1000 * (solved_at - started - solver.seconds)),
        "solving": round(1000 * solver.seconds),
        "routing": round(1000 * (time.perf_counter() - solved_at)),
    }
    return reply


def _has_distances(problem: Problem) -> bool:
    """Return whether any vehicle has a distance matrix in the problem, or a cost per km."""
    matrices = (problem.matrices.get(vehicle.profile) for vehicle in problem.vehicles)
    has_matrix = any(m is not None and m.distances is not None for m in matrices)
    return has_matrix or any(vehicle.per_km for vehicle in problem.vehicles)


def _plan_mode_routes(problem: Problem, routers: Routers, token: Halt) -> Iterator[Driven]:
    """Yield the timed route of each vehicle that has steps, in the order of those steps.

    If the problem has no matrices, the routing server is asked for one route's locations at a time.
    """
    shared = network(problem, routers) if problem.matrices else None
    for vehicle in problem.vehicles:
        if vehicle.steps:
            token.poll()
            roads = shared or network(Problem([vehicle], vehicle.step_tasks, {}), routers)
            yield vehicle, planned(vehicle, roads), roads


def _solution_routes(solution: Solved) -> Iterator[Driven]:
    """Yield each route of a solution as VROOM's visits, with the times that the solver chose."""
    translation = solution.translation
    for vehicle, route in solution.routes:
        events, breaks = route.timetable.events, iter(vehicle.breaks)
        activities: list[Task | Break] = [
            translation.task(route.node_of(event.call)) if event.rest is None else next(breaks)
            for event in events[1:-1]
        ]
        timed_visits = visits(vehicle, activities, translation.network)
        set_times(vehicle, timed_visits, [round(100 * event.start) for event in events])
        yield vehicle, timed_visits, translation.network


def _geometry(vehicle: Vehicle, route: list[Visit], routers: Routers, sets_metres: bool) -> str:
    """Return a route's street geometry from the routing server, as an encoded polyline.

    If `sets_metres`, each visit's `metres` is also set to the length of the leg that ends there.
    """
    located = [visit for visit in route if visit.location is not None]
    lon_lat = np.array([visit.location.coordinates for visit in located if visit.location])
    points, legs = routers(vehicle.profile).line(lon_lat[:, ::-1])
    if sets_metres:
        for visit, metres in zip(located[1:], legs, strict=False):
            visit.metres = round(metres)
    return polyline.encode(points, geojson=True)
