"""`solve_many` solves several instances with several seeds, in turn or on an executor."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, Future
from datetime import datetime
from functools import partial
from typing import Unpack, overload

from filo2x.api.options import SolveOptions, lists_options, refuse_unknown
from filo2x.api.solving import solve
from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance
from filo2x.model.problem.problem import Problem
from filo2x.plan.result import Result


@overload
def solve_many(
    instances: Iterable[Problem],
    *,
    seeds: Iterable[int] | None = None,
    **options: Unpack[SolveOptions],
) -> list[Result[datetime] | Exception]: ...
@overload
def solve_many(
    instances: Iterable[Problem | Instance],
    *,
    seeds: Iterable[int] | None = None,
    **options: Unpack[SolveOptions],
) -> list[Result | Exception]: ...
@lists_options
def solve_many(
    instances: Iterable[Problem | Instance],
    *,
    seeds: Iterable[int] | None = None,
    **options: Unpack[SolveOptions],
) -> Sequence[Result | Exception]:
    """Solve each instance with each seed, and return the outcome of every run.

    A run that fails does not stop the others.

    Args:
        instances: the problems.
        seeds: the random seeds. Each instance is solved once with each. The default is the one
            option `seed`; giving both raises `InstanceError`.
        options: the keywords of `SolveOptions`, which apply to each run. Only `executor` differs:
            it runs whole solves side by side, and `solvers` then defaults to 1. Without one, the
            runs are made one after another in this thread.

    Returns:
        For each run, its `Result` or the exception that ended it. The first instance's runs come
        first, in the order of `seeds`, then the second instance's, and so on.
    """
    refuse_unknown("solve_many", options)
    if not isinstance(instances, Iterable):
        message = f"solve_many takes a list of problems, not one {type(instances).__name__}"
        raise InstanceError(message, argument="instances")
    if seeds is not None and "seed" in options:
        raise InstanceError("give `seed` or `seeds`, not both", argument="seeds")
    seeds = [options.get("seed", 0)] if seeds is None else list(seeds)
    executor = options.pop("executor", None)
    if executor is not None and options.get("solvers") is None:
        options["solvers"] = 1
    futures: list[Future[Result]] = []
    try:
        for instance in instances:
            for seed in seeds:
                options["seed"] = seed
                futures.append(_submit(executor, partial(solve, **options), instance))
        return [_outcome(future) for future in futures]
    except BaseException:
        for future in futures:
            future.cancel()
        raise


def _submit(
    executor: Executor | None, run: Callable[..., Result], instance: Problem | Instance
) -> Future[Result]:
    """Return a future of `run(instance)`, which runs at once if there is no executor.

    An exception from submitting or from running is stored in the future, and is not raised.
    """
    future: Future[Result] = Future()
    try:
        if executor is not None:
            return executor.submit(run, instance)
        future.set_result(run(instance))
    except Exception as error:
        future.set_exception(error)
    return future


def _outcome(future: Future[Result]) -> Result | Exception:
    """Wait for a future, and return its result or the exception that it raised."""
    try:
        return future.result()
    except Exception as error:
        return error
