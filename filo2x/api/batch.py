"""`solve_many` solves several instances with several seeds, in turn or on an executor."""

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
    """Solve each instance with each seed, and return the outcome of every run.

    A run that fails does not stop the others.

    Args:
        instances: the problems.
        seeds: the random seeds. Each instance is solved once with each.
        executor: runs the solves side by side, like a `ProcessPoolExecutor` or a Dask cluster's
            executor. Without one, they run one after another in this thread.
        solvers: the number of threads of each run. With an executor the default is 1, since the
            executor keeps the cores busy. Without one, the default is that of `solve`.
        iterations: the limit on each run's iterations, as for `solve`.
        time_limit: the limit on each run's seconds, as for `solve`.
        preset: the algorithm, "fast" or "paper", as for `solve`.
        params: the parameters of the "paper" preset, as for `solve`.
        deterministic: whether each run must be repeatable, as for `solve`.
        no_improvement: end a run after this many iterations in a row without a better plan.

    Returns:
        For each run, its `Result` or the exception that ended it. The first instance's runs come
        first, in the order of `seeds`, then the second instance's, and so on.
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
