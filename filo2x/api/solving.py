"""`solve` checks the user's arguments, runs the search, and returns its result."""

import os
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import fields, replace
from datetime import datetime
from numbers import Integral
from pathlib import Path
from typing import Any, Literal, Unpack, overload

from filo2x.api.options import DEFAULTS, SolveOptions, lists_options, refuse_unknown
from filo2x.input.plans.files import read_stored
from filo2x.input.plans.stored import StoredPlan
from filo2x.input.text import errors_in
from filo2x.model.context import CallContext, Cancelled
from filo2x.model.data.model import Model
from filo2x.model.errors import InfeasibleError, InstanceError, OpenQuestionsError
from filo2x.model.instance import Instance, model_of
from filo2x.model.notices import warn
from filo2x.model.parsing import clock
from filo2x.model.parts import whole_orders
from filo2x.model.problem.problem import Problem, as_instance, require_travel_times
from filo2x.plan.matching import InitialPlan, as_initial
from filo2x.plan.parameters import RunParameters
from filo2x.plan.plan import AnyPlan, Plan, plan_in
from filo2x.plan.promises import made_promises, warn_of_broken, with_promises, with_stored_promises
from filo2x.plan.repeat_customers import with_repeat_customers
from filo2x.plan.result import Interrupted, Result
from filo2x.plan.route_lists import stored_routes
from filo2x.plan.stored_parts import with_stored_parts
from filo2x.plan.storing import as_stored
from filo2x.replanning.planner import ReplanOptions, plan_day
from filo2x.search.budget import BudgetedSearch
from filo2x.search.decomposition.pool import executor_size
from filo2x.search.settings import resolve_settings

_ASSIGNMENT_SHARE = 0.2  # of a time limit, for choosing vehicles for an initial plan's routes
# The reasons to leave a stop out that another order of the priorities could remove.
_CROWDED_OUT = {"no_vehicle", "capacity", "first_or_last", "route_limit", "time", "not_placed"}


@overload
def solve(instance: Problem, **options: Unpack[SolveOptions]) -> Result[datetime]: ...
@overload
def solve(instance: Instance, **options: Unpack[SolveOptions]) -> Result[float]: ...
@lists_options
def solve(instance: Problem | Instance, **options: Unpack[SolveOptions]) -> Result:
    """Search for the best routes of a problem, and return them as a `Result`.

    The search ends at the first limit that it reaches: `iterations`, `time_limit`,
    `no_improvement` or `target_cost`.

    Args:
        instance: the problem: a `Problem`, whose plan has `datetime`s, or an `Instance`.
        options: the keywords of `SolveOptions`.

    Raises:
        InstanceError: an argument is wrong.
        InfeasibleError: no plan can keep all the rules, or the search found none that does.
        Cancelled: `on_progress` stopped the search before it had any plan.
        Interrupted: the user pressed Ctrl-C. It is a `KeyboardInterrupt` whose `result` holds the
            best plan so far, or None if there is none yet.
    """
    refuse_unknown("solve", options)
    return SolveCall(instance, options).run()


class SolveCall:
    """A `SolveCall` is one call of `solve` or `start`, with its context and its searches."""

    def __init__(self, problem: Problem | Instance, options: SolveOptions) -> None:
        """Start the call's clock, and set up the search; raise `InstanceError` for a wrong option.

        The initial plan and most options of re-planning are checked only later, by `run`.
        """
        self.call = CallContext()
        if not isinstance(problem, Problem | Instance):
            cause = f"give a Problem or an Instance to solve, not {problem!r}; see filo2x.read"
            raise InstanceError(cause, argument="instance")
        self.instance = with_promises(whole_orders(as_instance(problem)), None)
        keywords: dict[str, Any] = {**DEFAULTS, **options}
        self.promise = _promise_length(self.instance, keywords.pop("promise", None))
        self.initial = keywords.pop("initial", None)
        on_progress, executor = keywords.pop("on_progress", None), keywords.pop("executor", None)
        if on_progress is not None and not callable(on_progress):
            cause = f"on_progress must be a function, not {on_progress!r}"
            raise InstanceError(cause, argument="on_progress")
        if executor is not None:
            size = executor_size(executor)
            keywords["workers"] = size if keywords.get("workers") is None else keywords["workers"]
        of_day = {field.name: keywords.pop(field.name, None) for field in fields(ReplanOptions)}
        self.replan_options = ReplanOptions(**of_day | {"frozen": _frozen_routes(of_day["frozen"])})
        settings = resolve_settings(model_of(self.instance), **keywords)
        self.call.time_limit = settings.time_limit
        self.search = BudgetedSearch(self.call, settings, on_progress, executor)

    def run(self) -> Result:
        """Read the initial plan, search, and return the checked result.

        A cancelled call returns its best plan so far, or raises `Cancelled` if it has none. After
        Ctrl-C, raise `Interrupted`, which holds that result. Raise `InfeasibleError` if no feasible
        plan is found, and `InstanceError` for a wrong argument.
        """
        with self.call.activate(), self._cancelling_on_ctrl_c():
            try:
                result = self._best_result()
            except InfeasibleError as error:
                raise error.reworded(
                    f"{error.args[0]}{_assumptions(model_of(self.instance))}"
                ) from None
            if result is not None:
                if self.promise:
                    result = replace(result, plan=_with_new_promises(result.plan, self.promise))
                warn_of_broken(result.plan)
                result = replace(self.search.finish(result), parameters=self._parameters())
            if self.call.stopped_by == "interrupt":
                interrupted = Interrupted()
                interrupted.result = result
                raise interrupted
        if result is None:
            raise Cancelled
        if question := model_of(self.instance).sheet.priority_question:
            if any(stop.reason in _CROWDED_OUT for stop in result.plan.unserved):
                raise OpenQuestionsError.listing([question])
        return result

    @contextmanager
    def _cancelling_on_ctrl_c(self) -> Iterator[None]:
        """Make Ctrl-C cancel the call within the block, unless the program has its own handler.

        A `KeyboardInterrupt` at any moment could lose the best plan. So one is raised only where a
        cancel may go unseen: in the user's callback, and once before the search has begun.
        """

        def handle(*_: object) -> None:
            """Cancel the call, and raise `KeyboardInterrupt` where that is needed."""
            progress, is_first = self.search.progress, self.call.stopped_by != "interrupt"
            self.call.cancel("interrupt")
            if progress.is_in_callback or (is_first and not self.search.has_begun.is_set()):
                progress.is_in_callback = False
                raise KeyboardInterrupt

        is_main = threading.current_thread() is threading.main_thread()
        if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, handle)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _best_result(self) -> Result | None:
        """Read the initial plan if there is one, run the search, and return its result.

        After a cancel or Ctrl-C, return the result of the best plan so far, or None if there is no
        plan yet. Ctrl-C is not raised, but marks the call as cancelled.
        """
        try:
            previous = self._read_initial()
            instance = self.instance if previous is None else previous.instance
            return plan_day(instance, previous, self.replan_options, self.search)
        except KeyboardInterrupt:
            self.call.cancel("interrupt")
        except Cancelled:
            if not self.call.is_cancelled:  # It comes from another call, within `on_progress`.
                raise
        plan = self.search.progress.best_plan()
        return None if plan is None else self.search.result_of(plan)

    def _read_initial(self) -> InitialPlan | None:
        """Return the argument `initial` as a plan of this instance with its promises, or None.

        Stops that the instance lacks are dropped; but with `stability` and no `now`, new stops of
        the same customers take their places.
        """
        instance, initial, options = self.instance, self.initial, self.replan_options
        if initial is None:
            return None
        replans = options.replans(model_of(instance))
        with errors_in(Path(initial)) if isinstance(initial, str | os.PathLike) else nullcontext():
            stored = _stored_plan(instance, initial, replans)
            use: Literal["start", "past"] = "start" if options.now is None else "past"
            instance, stored = with_stored_parts(instance, stored, use)
            if self.promise != 0:
                instance = with_stored_promises(instance, stored)
            if options.stability and options.now is None:
                stored = with_repeat_customers(stored, instance)
            if options.now is None and (past := (stored.record or stored).past) and past.now:
                made_at = model_of(instance).format_time(past.now)
                warn(
                    f"the initial plan was made at {made_at} of its day, but without `now` the "
                    "whole day is planned anew"
                )
            time_to_keep = (1 - _ASSIGNMENT_SHARE) * (self.call.time_limit or 0)
            return as_initial(stored, instance, replans, lambda: self.call.is_over(-time_to_keep))

    def _parameters(self) -> RunParameters:
        """Return the options that repeat this call, with the machine's defaults filled in."""
        settings, options = self.search.settings, self.replan_options
        return RunParameters(
            preset=settings.preset,
            params=settings.params if settings.preset == "paper" else None,
            without_moves=settings.without_moves,
            solvers=settings.solvers,
            workers=settings.workers,
            seed=settings.seed,
            deterministic=settings.deterministic,
            iterations=None if settings.has_default_iterations else settings.iterations,
            time_limit=settings.time_limit,
            no_improvement=settings.no_improvement,
            target_cost=settings.target_cost,
            now=options.now,
            stability=options.stability is True or float(options.stability or 0),
            frozen=tuple(int(v) if isinstance(v, Integral) else str(v) for v in options.frozen),
            balance=options.balance,
            balance_worth=options.balance_worth and float(options.balance_worth),
            promise=self.promise,
        )


def _frozen_routes(frozen: Any) -> tuple[str | int, ...]:
    """Return the argument `frozen`, which names one route or several, as a tuple.

    A route is named by its vehicle or its number. None, "" and 0 give (). Raise `InstanceError` if
    `frozen` is neither a name, a number nor an iterable.
    """
    if frozen is None or isinstance(frozen, str | int):
        return (frozen,) if frozen else ()
    if not isinstance(frozen, Iterable):
        cause = f"frozen must list vehicles' names or routes' numbers, not {frozen!r}"
        raise InstanceError(cause, argument="frozen")
    return tuple(frozen)


def _assumptions(model: Model) -> str:
    """Return a note for an `InfeasibleError` on the speed and the unit assumed for a table.

    The note, like " (assumed: distances in km)", names only what a limit depends on. It is "" if
    there is no such thing, or if the instance was not read from a table.
    """
    facts = [model.describe_travel_times()] if model.is_timed else []
    specs = [vehicle_type.spec for vehicle_type in model.types]
    has_distance_limit = any(spec.max_route_length or spec.max_distance for spec in specs)
    if has_distance_limit and model.sheet.distance_unit:
        facts.append(f"distances in {model.sheet.distance_unit}")
    return f" (assumed: {'; '.join(facts)})" if facts and model.sheet.headings else ""


def _promise_length(instance: Instance, promise: object) -> float | None:
    """Return the argument `promise` as a number, or None. Raise `InstanceError` if it is wrong."""
    if promise is None:
        return None
    if length := clock.duration("promise", promise, positive=False):
        require_travel_times(instance, "promise")
    return length


def _with_new_promises(plan: AnyPlan, length: float) -> AnyPlan:
    """Return the plan with a promise of this length for each stop ahead that has none."""
    instance = with_promises(plan.instance, made_promises(plan, length))
    return plan_in(instance, plan.evaluated_routes, plan.facts)


def _stored_plan(instance: Instance, initial: Any, with_times: bool) -> StoredPlan:
    """Return `initial`, a `Plan`, a `Result`, a path or a list of routes, as a file holds it."""
    if isinstance(initial, Result):
        initial = initial.plan
    if isinstance(initial, Plan):
        return as_stored(initial, with_times)
    if isinstance(initial, str | os.PathLike):
        return read_stored(Path(initial))
    return stored_routes(instance, initial)
