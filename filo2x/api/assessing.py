"""`assess`: the times, the cost and the faults of a plan that is given."""

import os
from pathlib import Path

from filo2x.input.plans.files import read_stored
from filo2x.input.text import errors_in
from filo2x.model.instance import Instance, model_of
from filo2x.model.routes.route import Route
from filo2x.plan.assignment import assign_vehicles
from filo2x.plan.carry_over import Assigned, exactly, stored
from filo2x.plan.check import Routes, all_faults, flatten, total_cost, without_reloads
from filo2x.plan.evaluated import Plan
from filo2x.plan.result import Result, Stats, plan_of
from filo2x.replanning.continuity import route_of
from filo2x.search import runtime


def assess(instance: Instance, plan: Routes | Result | str | os.PathLike[str]) -> Result:
    """Return a plan just as it is, with its times and its cost, and with its `faults` if any.

    The plan is routes, a result, or a file such as a workbook that a planner has edited.

    Raises:
        SolutionError: it names a stop or a vehicle that there is not, or a stop twice.
    """
    if isinstance(plan, str | os.PathLike):
        with errors_in(Path(plan)):
            return assessed(instance, exactly(read_stored(Path(plan)), instance))
    if isinstance(plan, Result):
        return assessed(instance, exactly(stored(plan_of(plan), with_times=False), instance))
    return assessed(instance, Assigned(list(plan), None))


def assessed(instance: Instance, given: Assigned) -> Result:
    model = model_of(instance)
    flatten(model, given.routes)
    rows = enumerate(zip(given.routes, assign_vehicles(model, *given), strict=True), 1)
    routes = [
        Route(model, list(map(int, nodes)), kind, at) for at, (nodes, kind) in rows if len(nodes)
    ]
    itineraries, vehicles = [list(r.itinerary) for r in routes], [r.vehicle for r in routes]
    cost = total_cost(model, routes, route_of(model, itineraries) >= 0)
    counts = dict.fromkeys(
        (
            "seconds",
            "iterations",
            "changes",
            "discarded",
            "synchronization_seconds",
            "generation_seconds",
        ),
        0,
    )
    return Result(
        cost=cost,
        routes=without_reloads(model, itineraries),
        itineraries=itineraries,
        vehicles=vehicles,
        stats=Stats(**counts, phase_seconds={}, stopped_by="iterations", history=[]),
        instance=instance,
        rounding=instance.rounding,
        preset="fast",
        solvers=0,
        seed=0,
        deterministic=True,
        compiled=runtime.COMPILED,
        gil_enabled=runtime.gil_enabled(),
        _plan=Plan(
            instance,
            itineraries,
            cost,
            vehicles=vehicles,
            timed_routes=routes,
            faults=all_faults(model, routes),
        ),
    )
