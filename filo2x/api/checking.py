"""`check` verifies routes against a problem, and returns their cost."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

from filo2x.input.plans.files import read_stored
from filo2x.input.text import errors_in
from filo2x.model.errors import SolutionError
from filo2x.model.instance import Instance, vehicle_names
from filo2x.model.problem.problem import Problem, as_instance
from filo2x.plan.plan import AnyPlan, Plan, typed_violation
from filo2x.plan.restoring import as_given
from filo2x.plan.result import Result
from filo2x.plan.route_lists import Quantities, RouteLists, split_by_quantities
from filo2x.plan.storing import as_stored

GivenPlan: TypeAlias = RouteLists | AnyPlan | Result | str | os.PathLike[str]


def check(
    instance: Problem | Instance,
    routes: GivenPlan,
    vehicles: Sequence[int | str] | None = None,
    *,
    quantities: Quantities | None = None,
) -> float:
    """Verify that routes keep every rule of a problem, and return their recomputed cost.

    To get every broken rule instead of an error for the first, use `assess`.

    Args:
        instance: the problem.
        routes: a `Plan`, a `Result`, the path of a plan's file, or a list of each route's stops in
            order. The stops are ids or, for an `Instance`, positions in the input, counted from 0.
            Integers that make sense in both ways are refused: write such ids as texts. Leave out
            the depots at a route's start and end. A depot between two stops means that the vehicle
            reloads there, as in `Result.itineraries`.
        vehicles: for each route of a list, its vehicle's name, or its position in
            `Instance.vehicles`. Without it, if `routes` has empty routes, it is taken to list one
            route for each vehicle of the fleet in turn, as a `.sol` file does. Otherwise the routes
            get the vehicles on which they cost least.
        quantities: for a list in which orders are split, what each visit has of its order, as in
            `Result.quantities`. The lists of a `Result` bring theirs along.

    Raises:
        SolutionError: the routes break a rule. The error names the first violation, and counts
            routes from 1.
    """
    plan = given_plan(as_instance(instance), routes, vehicles, quantities)
    for number, violation in plan.brief_violations():
        typed = typed_violation(plan.instance, number, violation, vehicle_names(plan.instance))
        error = SolutionError(typed.message, stop=typed.stop, vehicle=typed.vehicle)
        error.violation = typed
        raise error
    return plan.cost


def given_plan(
    instance: Instance,
    plan: GivenPlan,
    vehicles: Sequence[int | str] | None,
    quantities: Quantities | None = None,
) -> AnyPlan:
    """Return the `Plan` of an instance that has the routes of `plan`, whatever rules they break.

    `plan` is a list of routes, a `Plan`, a `Result` or a file's path; its times are recomputed.
    `vehicles` and `quantities` are as for `check`, and are allowed only with a list.
    Raise `SolutionError` for an unknown stop or vehicle, or a repeated stop, and `InstanceError` if
    the file cannot be read.
    """
    if not isinstance(plan, str | os.PathLike | Result | Plan):
        return Plan(*split_by_quantities(instance, plan, quantities), _types(instance, vehicles))
    for name, value in (("vehicles", vehicles), ("quantities", quantities)):
        if value is not None:
            raise SolutionError(f"`{name}` goes only with a list of routes", argument=name)
    if isinstance(plan, Result | Plan):
        given = plan.plan if isinstance(plan, Result) else plan
        return as_given(as_stored(given, with_times=False), instance)
    with errors_in(Path(plan)):
        return as_given(read_stored(Path(plan)), instance)


def _types(instance: Instance, vehicles: Sequence[int | str] | None) -> list[int] | None:
    """Return `vehicles` with each name replaced by its vehicle type's index; or None for None.

    An index is kept as it is. Raise `SolutionError` for a name that no vehicle type has.
    """
    if vehicles is None:
        return None
    types = {name: index for index, name in enumerate(vehicle_names(instance))}
    for name in vehicles:
        if isinstance(name, str) and name not in types:
            raise SolutionError(f"no vehicle is called {name!r}", vehicle=name, argument="vehicles")
    return [types[vehicle] if isinstance(vehicle, str) else vehicle for vehicle in vehicles]
