"""Solving a VROOM problem: at once or, where its matrices would be huge, region by region."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from filo2x.model.constraints import route_fault
from filo2x.model.data.metric import EARTH_RADIUS, Sphere
from filo2x.model.data.model import Model
from filo2x.model.errors import InstanceError
from filo2x.model.instance import model_of
from filo2x.model.routes.route import Route
from filo2x.plan.carry_over import Assigned
from filo2x.plan.check import flatten
from filo2x.plan.reasons import unserved
from filo2x.search import runtime, settings
from filo2x.search.decomposition.subproblems import cut
from filo2x.search.packing.layout import FlatPlan
from filo2x.search.run import Run
from filo2x.vroom.cancel import Halt
from filo2x.vroom.format.network import Network, Routers, crow_flies, network, places_of
from filo2x.vroom.format.problem import Problem, Step, Task, Vehicle
from filo2x.vroom.format.translation import Translation
from filo2x.vroom.options import Options

MOST_PLACES = 3000  # between all of which a routing server is asked
_REGION_TASKS = 700
_SAMPLED_PLACES = 50  # that give a profile's speed as the crow flies
_SKETCH_SHARE = 0.4  # of the budget, for the plan in straight lines that regions are cut from
_BUDGET_SHARE = 0.08  # of a whole annealing, at most, where iterations are slowest
_WRAP_UP = 3e-5  # seconds for each task, to check a plan and to write it


@dataclass(frozen=True)
class Solved:
    translation: Translation
    model: Model
    routes: Sequence[tuple[Vehicle, Route]]

    def reasons(self) -> dict[Task, str]:
        by_node = unserved(self.model, [route for _, route in self.routes])
        return {self.translation.task(node): reason for node, reason in by_node.items()}


class Search:
    def __init__(self, options: Options, routers: Routers, deadline: float, halt: Halt) -> None:
        self.options = options
        self.routers = routers
        self.deadline = deadline
        self.halt = halt
        self.seconds = 0.0  # that were spent searching

    def run(self, problem: Problem) -> Iterator[Solved]:
        """Yield the plans of regions, which share out the tasks and the vehicles."""
        budget = self.options.effort * _full_budget(problem)
        if problem.matrices or len(places_of(problem)[0]) <= MOST_PLACES:
            yield self._solve(problem, network(problem, self.routers), budget, 1.0, is_strict=True)
            return
        lines = crow_flies(problem, self._speeds(problem))
        sketch = self._solve(problem, lines, _SKETCH_SHARE * budget, _SKETCH_SHARE)
        left = len(problem.tasks)
        for region in _regions(problem, sketch):
            roads, size = network(region, self.routers), len(region.tasks)
            own_budget = (1 - _SKETCH_SHARE) * budget * size / len(problem.tasks)
            yield self._solve(region, roads, own_budget, size / left / 2)  # roads take time too
            left -= size

    def _speeds(self, problem: Problem) -> dict[str, float]:
        """Return each profile's speed between a place and those around it."""
        _, names, latlon = places_of(problem)
        assert latlon is not None
        globe, every = Sphere.from_radians(np.radians(latlon), EARTH_RADIUS), np.arange(len(names))
        nearest = np.argsort(globe.unrounded(every[-1:], every))
        sample = nearest[np.unique(np.geomspace(1, len(names) / 4, _SAMPLED_PLACES).astype(int))]
        metres, speeds = globe.unrounded(sample[:, None], sample), {}
        for profile in dict.fromkeys(vehicle.profile for vehicle in problem.vehicles):
            seconds = self.routers(profile).tables(latlon[sample], [names[at] for at in sample])[1]
            known = seconds > 0
            speeds[profile] = (
                float(np.median(metres[known] / seconds[known])) if known.any() else 10
            )
        return speeds

    def _solve(
        self, problem: Problem, roads: Network, budget: float, share: float, is_strict: bool = False
    ) -> Solved:
        """Use a share of the time that is left. If `is_strict`, the given steps must be valid."""
        self.halt.poll()
        translation, started = Translation(problem, roads), time.perf_counter()
        instance = translation.instance()
        model, starts = model_of(instance), _starts(translation)
        for vehicle, (itinerary, kind) in starts if is_strict else ():
            if fault := route_fault(Route(model, itinerary, kind)):
                raise InstanceError(f"the route in the steps of vehicle {vehicle.id} {fault}")
        left = share * (self.deadline - time.perf_counter()) - _WRAP_UP * len(problem.tasks)
        cores = 1 if runtime.gil_enabled() else min(self.options.threads, runtime.usable_cores())
        own = settings.resolve(
            model,
            solvers=settings.default_solvers(model, cores),
            iterations=math.ceil(budget),
            time_limit=max(0.0, left) if left < math.inf else None,
        )
        self.halt.watch(run := Run(instance, own, None, None))
        routes, kinds = zip(*(start for _, start in starts), strict=True) if starts else ((), ())
        result = run.finish(Assigned(routes, kinds) if starts else None)
        self.halt.poll()
        self.seconds += time.perf_counter() - started
        found = [Route(model, *each) for each in zip(result.routes, result.vehicles, strict=True)]
        return Solved(translation, model, _with_vehicles(translation, found))


def _full_budget(problem: Problem) -> float:
    """Return iterations that take about half of VROOM's time, which grows with the square."""
    tasks = len(problem.tasks)
    has_shipments = any(task.type == "pickup" for task in problem.tasks)
    pace = 1 if any(own.breaks for own in problem.vehicles) else 2 if has_shipments else 5
    return pace * min(1000 + 0.7 * tasks**2, _BUDGET_SHARE * settings.annealing_iterations(tasks))


def _tasks_of(vehicle: Vehicle) -> list[Task]:
    return [step.what for step in vehicle.steps if isinstance(step.what, Task)]


def _starts(translation: Translation) -> list[tuple[Vehicle, tuple[list[int], int]]]:
    return [
        (vehicle, ([translation.nodes[task] for task in tasks], kind))
        for kind, alike in enumerate(translation.types)
        for vehicle in alike
        if (tasks := _tasks_of(vehicle))
    ]


def _with_vehicles(translation: Translation, routes: list[Route]) -> list[tuple[Vehicle, Route]]:
    """Of vehicles that are alike, a route goes to one whose steps had its stops, if any is free."""
    drivers = {
        translation.nodes[task]: (kind, at)
        for kind, alike in enumerate(translation.types)
        for at, vehicle in enumerate(alike)
        for task in _tasks_of(vehicle)
    }
    idle = [dict(enumerate(alike)) for alike in translation.types]
    paired, rest = [], []
    for route in routes:
        former = (drivers.get(stop, (-1, -1)) for stop in route.stops)
        free = [at for kind, at in former if kind == route.vehicle and at in idle[kind]]
        if free:
            paired.append(
                (idle[route.vehicle].pop(max(free, key=Counter(free).__getitem__)), route)
            )
        else:
            rest.append(route)
    left = [iter(each.values()) for each in idle]
    return paired + [(next(left[route.vehicle]), route) for route in rest]


def _regions(problem: Problem, sketch: Solved) -> Iterator[Problem]:
    """Cut a plan into problems, whose vehicles have their routes as steps."""
    translation, model = sketch.translation, sketch.model
    routes = [route for _, route in sketch.routes]
    plan = FlatPlan(*flatten(model, [r.stops for r in routes]), [r.vehicle for r in routes])
    count, rng = len(problem.tasks) // _REGION_TASKS + 1, np.random.default_rng(0)
    idle = [iter(alike) for alike in translation.types]
    for part in cut(model, plan, len(problem.vehicles), count, rng):
        by_type: Mapping[int, list[list[int]]] = defaultdict(list)
        for stops, kind in zip(*part.routes.routes(), strict=True):
            by_type[kind].append(part.nodes[stops].tolist())
        vehicles = []
        for kind, own in enumerate(part.model.types):
            for stops in [*by_type[kind], *[[]] * int(own.count)][: int(own.count)]:
                steps = tuple(Step(translation.task(stop)) for stop in stops)
                vehicles.append(replace(next(idle[kind]), steps=steps))
        tasks = list(map(translation.task, part.nodes[len(model.depots) :].tolist()))
        yield Problem(vehicles, tasks, {})
