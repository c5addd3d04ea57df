"""`assess` computes the times, the cost and the violations of a plan that the user gives."""

import os
from pathlib import Path

from filo2x.input.plans.files import read_stored
from filo2x.input.text import errors_in
from filo2x.model.instance import Instance
from filo2x.plan.check import Routes
from filo2x.plan.matching import as_given, as_stored
from filo2x.plan.plan import AnyPlan, Plan
from filo2x.plan.result import Result, Stats
from filo2x.search import runtime


def assess(instance: Instance, plan: Routes | AnyPlan | Result | str | os.PathLike[str]) -> Result:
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
            given = as_given(read_stored(Path(plan)), instance)
    elif isinstance(plan, Result | Plan):
        given = plan.plan if isinstance(plan, Result) else plan
        given = as_given(as_stored(given, with_times=False), instance)
    else:
        given = Plan(instance, plan)
    timings = dict.fromkeys(("seconds", "synchronization_seconds", "generation_seconds"), 0)
    counts = dict.fromkeys(("iterations", "changes", "discarded"), 0)
    return Result(
        plan=given,
        stats=Stats(**timings, **counts, phase_seconds={}, stopped_by="iterations", history=[]),
        preset="fast",
        solvers=0,
        seed=0,
        deterministic=True,
        compiled=runtime.COMPILED,
        gil_enabled=runtime.gil_enabled(),
    )
