"""Many runs, on any executor."""

from collections.abc import Iterable
from concurrent.futures import Executor, Future
from functools import partial

from filo2x.api.solving import solve
from filo2x.model.instance import Instance
from filo2x.model.params import Params, Preset
from filo2x.plan.result import Result


def solve_many(
    instances: Iterable[Instance],
    *,
    seeds: Iterable[int] = (0,),
    executor: Executor | None = None,
    solvers: int | None = None,
    iterations: int | None = None,
    time_limit: float | None = None,
    preset: Preset | None = None,
    params: Params | None = None,
    deterministic: bool | None = None,
    no_improvement: int | None = None,
) -> list[Result | Exception]:
    """Solve each instance with each seed. The other options are those of `solve`, for each run.

    Returns one entry for each run, instance by instance and then seed by seed: its `Result`,
    or the exception that ended it. With no executor, the runs take turns in this thread. With
    one, `solvers` defaults to 1, since the executor is what fills the cores.
    """
    run = partial(
        solve,
        solvers=1 if solvers is None and executor is not None else solvers,
        iterations=iterations,
        time_limit=time_limit,
        preset=preset,
        params=params,
        deterministic=deterministic,
        no_improvement=no_improvement,
    )
    seeds = list(seeds)
    futures: list[Future[Result]] = []
    try:
        for instance in instances:
            futures += [_submit(executor, partial(run, seed=seed), instance) for seed in seeds]
        return [_outcome(future) for future in futures]
    except BaseException:
        for future in futures:
            future.cancel()
        raise


def _submit(executor: Executor | None, run: partial[Result], instance: Instance) -> Future[Result]:
    future: Future[Result] = Future()
    try:
        if executor is not None:
            return executor.submit(run, instance)
        future.set_result(run(instance))
    except Exception as failure:
        future.set_exception(failure)
    return future


def _outcome(future: Future[Result]) -> Result | Exception:
    try:
        return future.result()
    except Exception as failure:
        return failure
