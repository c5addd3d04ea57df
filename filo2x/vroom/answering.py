"""From a problem in VROOM's JSON to its answer, or to its error."""

import time
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from filo2x.model.errors import InstanceError, RoutingError
from filo2x.roads import polyline
from filo2x.vroom.cancel import Halt
from filo2x.vroom.format.answer import Json, route_answer, route_cost, whole_answer
from filo2x.vroom.format.itinerary import Visit, set_times, visits
from filo2x.vroom.format.network import Network, Routers, network
from filo2x.vroom.format.plan_mode import planned
from filo2x.vroom.format.problem import Break, Problem, Task, Vehicle
from filo2x.vroom.options import Options
from filo2x.vroom.search import Search, Solved

INTERNAL_ERROR, INPUT_ERROR, ROUTING_ERROR = 1, 2, 3
Driven = tuple[Vehicle, list[Visit], Network]


def failure(error: Exception) -> Json:
    """Return the answer that stands for an error."""
    if isinstance(error, InstanceError):
        code = ROUTING_ERROR if isinstance(error, RoutingError) else INPUT_ERROR
        return {"code": code, "error": " ".join(str(error).split())}
    cause = "out of memory" if isinstance(error, MemoryError) else f"internal error: {error!r}"
    return {"code": INTERNAL_ERROR, "error": cause}


def answer(problem: Problem, options: Options, started: float, halt: Halt) -> Json:
    """`started` is the moment, by `time.perf_counter`, from which the limit counts."""
    routers: Routers = cache(partial(options.servers.router, poll=halt.poll))
    if options.has_geometry:
        for name, _ in (each for each in problem.locations() if each[1].coordinates is None):
            raise InstanceError(f"geometry needs coordinates, but {name} has none")
    search = Search(options, routers, started + options.limit, halt)
    driven: list[Driven] = []
    if options.keeps_steps:
        reasons = dict.fromkeys(problem.tasks, "it is in no vehicle's steps")
        driven += _planned(problem, routers, halt)
    else:
        reasons = dict.fromkeys(problem.tasks, "the vehicles that could serve it are all in use")
        for solved in search.run(problem):
            driven += _solved(solved)
            reasons |= solved.reasons()
    solved_at = time.perf_counter()
    shows_distance = options.has_geometry or _knows_distances(problem)
    routes, is_timed = [], problem.has_windows
    for vehicle, route, roads in sorted(driven, key=lambda each: each[0].number):
        matrices = roads.matrices[vehicle.profile]
        cost = route_cost(
            vehicle, route, matrices.costs is not None, is_timed or options.keeps_steps
        )
        geometry = {}
        if options.has_geometry:
            geometry["geometry"] = _geometry(vehicle, route, routers, matrices.distances is None)
        routes.append(route_answer(vehicle, route, shows_distance, cost) | geometry)
        for visit in route:
            if isinstance(visit.what, Task):
                del reasons[visit.what]
    whole = whole_answer(problem, routes, reasons, shows_distance)
    seconds = solved_at - started - search.seconds, search.seconds, time.perf_counter() - solved_at
    times = (round(1000 * each) for each in seconds)
    whole["summary"]["computing_times"] = dict(
        zip(("loading", "solving", "routing"), times, strict=True)
    )
    return whole


def _knows_distances(problem: Problem) -> bool:
    used = (problem.matrices.get(vehicle.profile) for vehicle in problem.vehicles)
    has_matrix = any(own is not None and own.distances is not None for own in used)
    return has_matrix or any(vehicle.per_km for vehicle in problem.vehicles)


def _planned(problem: Problem, routers: Routers, halt: Halt) -> Iterator[Driven]:
    """A routing server is asked only for the places of each route."""
    shared = network(problem, routers) if problem.matrices else None
    for vehicle in (each for each in problem.vehicles if each.steps):
        halt.poll()
        tasks = [step.what for step in vehicle.steps if isinstance(step.what, Task)]
        roads = shared or network(Problem([vehicle], tasks, {}), routers)
        yield vehicle, planned(vehicle, roads), roads


def _solved(solved: Solved) -> Iterator[Driven]:
    translation = solved.translation
    for vehicle, route in solved.routes:
        events, breaks = route.timetable.events, iter(vehicle.breaks)
        steps: list[Task | Break] = [
            translation.task(route.node_of(event.call)) if event.rest is None else next(breaks)
            for event in events[1:-1]
        ]
        own = visits(vehicle, steps, translation.network)
        set_times(vehicle, own, [round(100 * event.start) for event in events])
        yield vehicle, own, translation.network


def _geometry(vehicle: Vehicle, route: list[Visit], routers: Routers, needs_legs: bool) -> str:
    """Return a route's streets. If it `needs_legs`, its visits get their distances from those."""
    located = [visit for visit in route if visit.location is not None]
    places = np.array([visit.location.coordinates for visit in located if visit.location])
    points, legs = routers(vehicle.profile).line(places[:, ::-1])
    for visit, metres in zip(located[1:], legs, strict=False) if needs_legs else ():
        visit.metres = round(metres)
    return polyline.encode(points)
