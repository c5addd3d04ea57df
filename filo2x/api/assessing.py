"""`assess` computes the times, the cost and the violations of a plan that the user gives."""

import os
from pathlib import Path

from filo2x.input.plans.files import read_stored
from filo2x.input.text import errors_in
from filo2x.model.instance import Instance, model_of
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.assignment import assign_vehicles
from filo2x.plan.carry_over import RoutesWithVehicles, exactly, stored
from filo2x.plan.check import Routes, all_violations, flatten, total_cost, without_reloads
from filo2x.plan.evaluated import EvaluatedPlan
from filo2x.plan.result import Result, Stats, plan_of
from filo2x.replanning.continuity import route_of
from filo2x.search import runtime


def assess(instance: Instance, plan: Routes | Result | str | os.PathLike[str]) -> Result:
    """Compute the times, the cost and the broken rules of a plan, without changing the plan.

    Args:
        instance: the problem.
        plan: a list of routes in the form that `check` takes, a `Result`, or the path of a plan's
            file (.xlsx, .csv, .json or .sol), such as a workbook that a planner has edited.

    Returns:
        A `Result` whose `faults` has a sentence for each broken rule, and is empty if the plan is
        feasible. No search is run, so its `stats`, `preset` and `seed` mean nothing.

    Raises:
        SolutionError: the plan names a stop or a vehicle that does not exist, or has a stop twice.
        InstanceError: the file cannot be read.
    """
    if isinstance(plan, str | os.PathLike):
        with errors_in(Path(plan)):
            return assess_routes(instance, exactly(read_stored(Path(plan)), instance))
    if isinstance(plan, Result):
        return assess_routes(instance, exactly(stored(plan_of(plan), with_times=False), instance))
    return assess_routes(instance, RoutesWithVehicles(list(plan), None))


def assess_routes(instance: Instance, plan: RoutesWithVehicles) -> Result:
    """Return a `Result` with the times, the cost and the violations of routes, as they are.

    Routes that come without vehicles are given some, and empty routes are dropped.
    """
    model = model_of(instance)
    flatten(model, plan.routes)  # raises an error for an unknown or a repeated stop
    pairs = zip(plan.routes, assign_vehicles(model, *plan), strict=True)
    routes = [
        EvaluatedRoute(model, list(map(int, nodes)), vehicle_type, number)
        for number, (nodes, vehicle_type) in enumerate(pairs, 1)
        if len(nodes)
    ]
    itineraries = [list(route.itinerary) for route in routes]
    vehicles = [route.type_index for route in routes]
    cost = total_cost(model, routes, route_of(model, itineraries) >= 0)
    timings = dict.fromkeys(("seconds", "synchronization_seconds", "generation_seconds"), 0)
    counts = dict.fromkeys(("iterations", "changes", "discarded"), 0)
    return Result(
        cost=cost,
        routes=without_reloads(model, itineraries),
        itineraries=itineraries,
        vehicles=vehicles,
        stats=Stats(**timings, **counts, phase_seconds={}, stopped_by="iterations", history=[]),
        instance=instance,
        rounding=instance.rounding,
        preset="fast",
        solvers=0,
        seed=0,
        deterministic=True,
        compiled=runtime.COMPILED,
        gil_enabled=runtime.gil_enabled(),
        _plan=EvaluatedPlan(
            instance,
            itineraries,
            cost,
            vehicles=vehicles,
            timed_routes=routes,
            faults=all_violations(model, routes),
        ),
    )
