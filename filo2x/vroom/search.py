"""This module solves a VROOM problem: whole or, if its matrices would be huge, by regions."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

# The search would import `loky` and `numpy.ma` on first use, and so lose 0.1 s of a short limit.
import loky  # noqa: F401
import numpy as np
import numpy.ma

from filo2x.model.constraints import first_violation
from filo2x.model.context import CallContext
from filo2x.model.data.metric import EARTH_RADIUS, Sphere
from filo2x.model.data.model import Model
from filo2x.model.errors import InstanceError
from filo2x.model.instance import model_of
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.check import flatten
from filo2x.plan.plan import AnyPlan, Plan, unserved_messages
from filo2x.roads.errors import RoadsTooSlow
from filo2x.search import runtime, settings
from filo2x.search.budget import BudgetedSearch
from filo2x.search.decomposition.subproblems import partition
from filo2x.search.packing.layout import FlatRoutes
from filo2x.vroom.format import network
from filo2x.vroom.format.network import Routers, VroomNetwork
from filo2x.vroom.format.problem import VroomProblem, VroomStep, VroomTask, VroomVehicle
from filo2x.vroom.format.translation import VroomTranslation
from filo2x.vroom.options import VroomOptions

MAX_MATRIX_LOCATIONS = 3000  # the most locations for which a server is asked for a full matrix
_REGION_TASKS = 700  # about how many tasks a region has
_MIN_REGION_TASKS = 40  # the same with a slow server; so many locations usually fit one request
_ROADS_SHARE = 0.7  # the most of the time limit that is spent on a full matrix
_SPEED_SAMPLE = 50  # how many locations are sampled to estimate a profile's straight-line speed
_DRAFT_SHARE = 0.4  # the share of iterations and time for the draft that is cut into regions
_BUDGET_SHARE = 0.08  # the cap on the slowest problems' iterations, as a share of a full annealing
_GEOMETRY_SHARE = 0.2  # the share of the time limit that is kept back for the routes' geometry
_WRAP_UP_SECONDS = 3e-5  # the time kept back for each task, to check the plan and to write it


@dataclass(frozen=True)
class VroomSolution:
    """A `VroomSolution` holds the plan that was found for a problem, or for one region."""

    translation: VroomTranslation  # maps the routes' nodes to VROOM's tasks
    plan: AnyPlan  # of the translation's instance

    def routes(self) -> list[tuple[VroomVehicle, EvaluatedRoute]]:
        """Return each route of the plan with its VROOM vehicle."""
        return _assign_vehicles(self.translation, self.plan.evaluated_routes)

    def reasons(self) -> dict[VroomTask, str]:
        """Return, for each task that the plan does not serve, a sentence that says why."""
        by_node = unserved_messages(self.plan, with_remedies=False)
        return {self.translation.task(node): reason for node, reason in by_node.items()}


class VroomSolver:
    """A `VroomSolver` runs filo2x's search on a VROOM problem, within VROOM's options."""

    def __init__(self, options: VroomOptions, routers: Routers, call: CallContext) -> None:
        """Set up a solver that heeds the deadline and the cancelling of `call`.

        `routers` returns a profile's router, for missing matrices.
        """
        self.options = options
        self.routers = routers
        self.call = call
        self.seconds = 0.0  # the time spent searching so far

    def run(self, problem: VroomProblem) -> Iterator[VroomSolution]:
        """Yield one solution for the whole problem, or one for each of its regions.

        A problem with no matrices is solved by regions if it has over `MAX_MATRIX_LOCATIONS`
        locations, or if its full matrix would use up the time limit. It is then first solved with
        straight-line distances. That draft is cut into regions, which divide the tasks and the
        vehicles among them, and each region is then solved on real roads. Either way, a route in a
        vehicle's `steps` that violates a rule raises `InstanceError`.
        """
        budget, region_tasks = self.options.effort * _full_budget(problem), _REGION_TASKS
        is_divisible = not problem.matrices and len(problem.vehicles) > 1
        seconds = max(1.0, _ROADS_SHARE * self._seconds_left()) if is_divisible else None
        if problem.matrices or len(network.distinct_locations(problem)[0]) <= MAX_MATRIX_LOCATIONS:
            try:
                roads = network.matrix_network(problem, self.routers, seconds)
            except RoadsTooSlow as error:
                if not is_divisible:
                    raise
                # Regions of n tasks need n cells for each task, in half of the regions' time.
                cells = error.cells_per_second * self._seconds_left() * (1 - _DRAFT_SHARE) / 2
                region_tasks = max(_MIN_REGION_TASKS, int(cells / len(problem.tasks)))
            else:
                yield self._solve(problem, roads, budget, 1.0, is_strict=True)
                return
        for vehicle in problem.vehicles:
            if vehicle.step_tasks:  # The draft's straight lines cannot judge a given route.
                route = _route_problem(vehicle)
                translation = VroomTranslation(route, network.matrix_network(route, self.routers))
                _refuse_broken_steps(translation, model_of(translation.instance()))
        straight_lines = network.straight_line_network(problem, self._estimate_speeds(problem))
        draft = self._solve(problem, straight_lines, _DRAFT_SHARE * budget, _DRAFT_SHARE)
        tasks_left = len(problem.tasks)
        for region in _regions(problem, draft, region_tasks):
            roads, size = network.matrix_network(region, self.routers), len(region.tasks)
            region_budget = (1 - _DRAFT_SHARE) * budget * size / len(problem.tasks)
            # Half of the region's time is left for the requests to the routing server.
            yield self._solve(region, roads, region_budget, size / tasks_left / 2)
            tasks_left -= size

    def _seconds_left(self) -> float:
        """Return the seconds that are left for matrices and searches, which may be negative."""
        seconds = self.call.deadline - time.perf_counter()
        if self.options.has_geometry and seconds < math.inf:
            seconds -= _GEOMETRY_SHARE * (self.call.time_limit or 0)
        return seconds

    def _estimate_speeds(self, problem: VroomProblem) -> dict[str, float]:
        """Return each profile's median straight-line metres per second of travel on real roads.

        The routing server is asked about a sample of locations near the problem's last one. A
        profile with no travel time above 0 among them gets 10 m/s.
        """
        _, names, latlon = network.distinct_locations(problem)
        assert latlon is not None
        sphere = Sphere.from_radians(np.radians(latlon), EARTH_RADIUS)
        indices = np.arange(len(names))
        nearest = np.argsort(sphere.unrounded(indices[-1:], indices))
        sample = nearest[np.unique(np.geomspace(1, len(names) / 4, _SPEED_SAMPLE).astype(int))]
        metres, speeds = sphere.unrounded(sample[:, None], sample), {}
        for profile in dict.fromkeys(vehicle.profile for vehicle in problem.vehicles):
            seconds = self.routers(profile).matrices(latlon[sample], [names[i] for i in sample])[1]
            has_time = seconds > 0
            ratios = metres[has_time] / seconds[has_time]
            speeds[profile] = float(np.median(ratios)) if has_time.any() else 10
        return speeds

    def _solve(
        self,
        problem: VroomProblem,
        roads: VroomNetwork,
        budget: float,
        share: float,
        is_strict: bool = False,
    ) -> VroomSolution:
        """Solve a problem in at most `budget` iterations and a `share` of the remaining time.

        The search starts from the routes given in the vehicles' `steps`, if any. If `is_strict`,
        such a route that violates a rule raises `InstanceError`. `roads` gives the travel times and
        distances. The time spent is added to `self.seconds`. Raise `Cancelled` if the call is
        cancelled, and `KeyboardInterrupt` after Ctrl-C.
        """
        self.call.poll()
        translation, started = VroomTranslation(problem, roads), time.perf_counter()
        instance = translation.instance()
        model, starts = model_of(instance), _initial_routes(translation)
        if is_strict:
            _refuse_broken_steps(translation, model)
        wrap_up = _WRAP_UP_SECONDS * len(problem.tasks)
        seconds = share * self._seconds_left() - wrap_up
        cores = 1 if runtime.gil_enabled() else min(self.options.threads, runtime.usable_cores())
        run_settings = settings.resolve_settings(
            model,
            solvers=settings.default_solvers(model, cores),
            iterations=math.ceil(budget),
            time_limit=max(0.0, seconds) if seconds < math.inf else None,
        )
        search = BudgetedSearch(self.call, run_settings)
        routes, types = zip(*(start for _, start in starts), strict=True) if starts else ((), ())
        result = search(instance, Plan(instance, routes, types) if starts else None)
        if self.call.stopped_by == "interrupt":
            raise KeyboardInterrupt
        self.call.poll()
        self.seconds += time.perf_counter() - started
        return VroomSolution(translation, result.plan)


def _full_budget(problem: VroomProblem) -> float:
    """Return the iterations for exploration level 5, which take about half of VROOM's time.

    Like VROOM's time, they grow with the square of the number of tasks, up to a cap. A problem with
    shipments gets fewer, and one with breaks fewer still, since its iterations are slower.
    """
    tasks = len(problem.tasks)
    has_shipments = any(task.type == "pickup" for task in problem.tasks)
    # An iteration is slower with shipments, and slower still with breaks.
    speed = 1 if any(v.breaks for v in problem.vehicles) else 2 if has_shipments else 5
    return speed * min(1000 + 0.7 * tasks**2, _BUDGET_SHARE * settings.annealing_iterations(tasks))


def _initial_routes(
    translation: VroomTranslation,
) -> list[tuple[VroomVehicle, tuple[list[int], int]]]:
    """Return (vehicle, (nodes, vehicle type)) for each vehicle whose steps have tasks.

    A vehicle's steps are the route that the user gave it. `nodes` are those tasks in order, as
    positions in the translated instance, and the vehicle type is an index.
    """
    return [
        (vehicle, ([translation.nodes[task] for task in tasks], type_index))
        for type_index, group in enumerate(translation.vehicle_groups)
        for vehicle in group
        if (tasks := vehicle.step_tasks)
    ]


def _route_problem(vehicle: VroomVehicle) -> VroomProblem:
    """Return the problem of one vehicle and the tasks in its steps, with their shipments whole."""
    tasks = {
        end: None
        for task in vehicle.step_tasks
        for end in ((task.partner, task) if task.type == "delivery" else (task, task.partner))
        if end is not None
    }
    return VroomProblem([vehicle], list(tasks), {})


def _refuse_broken_steps(translation: VroomTranslation, model: Model) -> None:
    """Raise `InstanceError` if the route in some vehicle's steps violates a rule of `model`."""
    for vehicle, start in _initial_routes(translation):
        if cause := first_violation(EvaluatedRoute(model, *start)):
            raise InstanceError(f"the route in the steps of vehicle {vehicle.id} {cause}")


def _assign_vehicles(
    translation: VroomTranslation, routes: list[EvaluatedRoute]
) -> list[tuple[VroomVehicle, EvaluatedRoute]]:
    """Pair each route with a different VROOM vehicle of the route's vehicle type.

    A route gets the free vehicle whose given steps had most of its stops, or else any free one.
    """
    step_owners = {  # each given task's vehicle, as its type and its index within that type
        translation.nodes[task]: (type_index, index)
        for type_index, group in enumerate(translation.vehicle_groups)
        for index, vehicle in enumerate(group)
        for task in vehicle.step_tasks
    }
    idle = [dict(enumerate(group)) for group in translation.vehicle_groups]
    paired, unpaired = [], []
    for route in routes:
        owners = (step_owners.get(stop, (-1, -1)) for stop in route.stops)
        free = [i for type_, i in owners if type_ == route.type_index and i in idle[type_]]
        if free:
            index = max(free, key=Counter(free).__getitem__)
            paired.append((idle[route.type_index].pop(index), route))
        else:
            unpaired.append(route)
    remaining = [iter(vehicles.values()) for vehicles in idle]
    return paired + [(next(remaining[route.type_index]), route) for route in unpaired]


def _regions(problem: VroomProblem, draft: VroomSolution, size: int) -> Iterator[VroomProblem]:
    """Cut a draft solution into regions, and yield each region as a problem of its own.

    The `draft` solves the whole `problem` on straight-line distances. A region has about
    `size` tasks, vehicles of its own, and no matrices. Its vehicles have their routes in
    the draft as their steps, from which the next search starts.
    """
    translation, model = draft.translation, draft.plan.model
    routes = [route for _, route in draft.routes()]
    flat_stops = flatten(model, [route.stops for route in routes])
    solution = FlatRoutes(*flat_stops, [route.type_index for route in routes])
    num_regions, rng = len(problem.tasks) // size + 1, np.random.default_rng(0)
    idle = [iter(group) for group in translation.vehicle_groups]
    fleet_size, is_hurried = len(problem.vehicles), size < _REGION_TASKS
    for subproblem in partition(model, solution, fleet_size, num_regions, rng, is_hurried):
        by_type: Mapping[int, list[list[int]]] = defaultdict(list)
        for stops, type_index in zip(*subproblem.routes.as_lists(), strict=True):
            by_type[type_index].append(subproblem.nodes[stops].tolist())
        vehicles = []
        for type_index, vehicle_type in enumerate(subproblem.model.types):
            for index in range(int(vehicle_type.count)):
                stops = by_type[type_index][index] if index < len(by_type[type_index]) else []
                steps = tuple(VroomStep(translation.task(stop)) for stop in stops)
                vehicles.append(replace(next(idle[type_index]), steps=steps))
        tasks = list(map(translation.task, subproblem.nodes[len(model.depots) :].tolist()))
        yield VroomProblem(vehicles, tasks, {})
