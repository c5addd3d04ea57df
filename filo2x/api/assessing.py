"""`assess` computes the times, the cost and the violations of a plan that the user gives."""

from collections.abc import Sequence
from datetime import datetime
from typing import overload

from filo2x.api.checking import GivenPlan, given_plan
from filo2x.model.instance import Instance
from filo2x.model.problem.problem import Problem, as_instance
from filo2x.plan.result import Result
from filo2x.plan.route_lists import Quantities
from filo2x.search.budget import result_without_search


@overload
def assess(
    instance: Problem,
    plan: GivenPlan,
    vehicles: Sequence[int | str] | None = None,
    *,
    quantities: Quantities | None = None,
) -> Result[datetime]: ...
@overload
def assess(
    instance: Instance,
    plan: GivenPlan,
    vehicles: Sequence[int | str] | None = None,
    *,
    quantities: Quantities | None = None,
) -> Result[float]: ...
def assess(
    instance: Problem | Instance,
    plan: GivenPlan,
    vehicles: Sequence[int | str] | None = None,
    *,
    quantities: Quantities | None = None,
) -> Result:
    """Compute the times, the cost and the broken rules of a plan, without changing the plan.

    Args:
        instance: the problem.
        plan: a list of routes in the form that `check` takes, a `Plan`, a `Result`, or the path of
            a plan's file (.xlsx, .csv, .json or .sol), such as an edited workbook.
        vehicles: for each route of a list, its vehicle, as in `check`.
        quantities: for a list in which orders are split, those of its visits, as in `check`.

    Returns:
        A `Result` whose `plan.violations` lists the broken rules, and is empty if the plan is
        feasible. No search is run.

    Raises:
        SolutionError: the plan names a stop or a vehicle that does not exist, or has a stop twice.
        InstanceError: the file cannot be read.
    """
    return result_without_search(given_plan(as_instance(instance), plan, vehicles, quantities))
