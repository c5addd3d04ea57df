"""`start` begins a search in the background, and returns it as a `Job`."""

from datetime import datetime
from typing import Unpack, cast, overload

from filo2x.api.options import SolveOptions, lists_options, refuse_unknown
from filo2x.api.solving import SolveCall
from filo2x.model.context import POLL_SECONDS
from filo2x.model.errors import InfeasibleError
from filo2x.model.instance import Instance
from filo2x.model.problem.problem import Problem
from filo2x.plan.plan import Plan
from filo2x.plan.result import Result
from filo2x.plan.steps import Time
from filo2x.search.background import BackgroundCall


class Job(BackgroundCall[Result[Time]]):
    """A `Job` is a search that runs in the background. `start` returns one.

    Any thread may call its methods. `await job` gives what `result` does, without blocking the
    event loop; cancelling the task that awaits a job cancels the job too. A job that is still
    running when the program ends is cancelled.

    A plain `Job` is that of a `Problem`, as a plain `Plan` is. An `Instance` has a `Job[float]`.
    """

    def __init__(self, solving: SolveCall) -> None:
        """Start running `solving`, a prepared call of `solve`, in the background."""
        self._progress = solving.search.progress
        super().__init__(solving.call, lambda: cast(Result[Time], solving.run()))

    def best(self) -> Plan[Time] | None:
        """Return the best plan so far, or None if there is none yet. The search goes on."""
        return cast(Plan[Time] | None, self._progress.best_plan())


@overload
def start(instance: Problem, **options: Unpack[SolveOptions]) -> Job[datetime]: ...
@overload
def start(instance: Instance, **options: Unpack[SolveOptions]) -> Job[float]: ...
@lists_options
def start(instance: Problem | Instance, **options: Unpack[SolveOptions]) -> Job[datetime | float]:
    """Start the search of `solve` in the background, and return once the arguments are checked.

    Args:
        instance: the problem: a `Problem`, or an `Instance`.
        options: the keywords of `SolveOptions`, as for `solve`.

    Raises:
        InstanceError: an argument is wrong. An `InfeasibleError` comes from `Job.result` instead.
    """
    refuse_unknown("start", options)
    solving = SolveCall(instance, options)
    solving.search.has_listener = True  # `Job.best` reads the progress
    job: Job[datetime | float] = Job(solving)
    try:
        while not (solving.search.has_begun.wait(POLL_SECONDS) or job.done()):
            continue
        if not solving.search.has_begun.is_set():
            job.result()  # raises the error that ended the job before its search began
    except InfeasibleError:
        pass
    except BaseException:
        job.cancel()
        raise
    return job
