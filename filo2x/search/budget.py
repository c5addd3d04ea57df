"""This module divides a call's budget among its searches, and sums them up in one `Result`."""

import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import asdict, fields, replace
from threading import Event

from filo2x.model.context import CallContext
from filo2x.model.errors import InfeasibleError
from filo2x.model.instance import Instance, model_of
from filo2x.plan.errors import NoPlanFound
from filo2x.plan.plan import AnyPlan
from filo2x.plan.result import HistoryPoint, Result, Stats
from filo2x.search import runtime
from filo2x.search.phases import SearchCounters
from filo2x.search.progress import CallProgress, ProgressCallback
from filo2x.search.run import LazyPlan, Run
from filo2x.search.settings import Settings, require_supported_rules
from filo2x.search.threads.control import Listener, ProgressReport, RunControl

_CONVERSION_PAUSE = 10  # after converting a plan for a report, wait this many times as long


class BudgetedSearch:
    """A `BudgetedSearch` runs the searches of one call, within that call's limits.

    There is usually one search, but balancing the routes takes several.
    """

    def __init__(
        self,
        call: CallContext,
        settings: Settings,
        on_progress: ProgressCallback | None = None,
        executor: Executor | None = None,
    ) -> None:
        """Take the limits of the whole `call` from `settings`. No search starts yet.

        `on_progress` is the user's callback, which gets each progress report and returns True to
        stop. An `executor` runs the workers' tasks in place of local processes.
        """
        self.call = call
        self.settings = settings
        self.executor = executor
        self.progress = CallProgress(call, on_progress)
        self.has_listener = on_progress is not None  # whether anyone reads `progress` meanwhile
        self.trial_phase = "balancing"  # the name of the phase of each search after the first
        self.has_begun = Event()  # set once all arguments are checked, and the first search starts
        self._counters = SearchCounters()  # the sums over the searches that have ended
        self._share_used = 0.0  # the share of the budget that those searches had
        self._next_conversion = 0.0  # the `perf_counter` time at which `as_whole` may run again

    def __call__(
        self,
        instance: Instance,
        start: AnyPlan | None,
        share: float = 1.0,
        effort: float = 1.0,
        as_whole: Callable[[AnyPlan], AnyPlan] | None = None,
    ) -> Result:
        """Run one search, and return its best plan with the statistics of the call so far.

        Any search after the first is a trial in the phase `trial_phase`: its plans do not count as
        the call's best until they are passed to `keep`. Ctrl-C cancels the call. If a cancel leaves
        this search with no plan, raise `KeyboardInterrupt` or `Cancelled`. Raise `InfeasibleError`
        or `NoPlanFound` if it finds no feasible plan.

        Args:
            instance: the problem to search, which may be only what remains of the user's day.
            start: the routes to start from, if any.
            share: the fraction of the call's iterations and time limit that this search may use.
            effort: a further factor on the iterations, unless the user chose their number.
            as_whole: converts a plan of `instance` into one of the user's problem, if they differ.
        """
        settings, is_trial = self._settings_for(share, effort), self._share_used > 0
        require_supported_rules(settings.preset, model_of(instance))
        has_listener = self.has_listener or as_whole is not None
        phase = self.trial_phase if is_trial else None
        control = RunControl(settings.time_limit, has_listener, self.call, phase)
        run, progress = Run(instance, settings, control, self.executor), self.progress

        def listen(report: ProgressReport | None) -> None:
            """Record a report's progress and plan, and call the user's callback, which may cancel.

            A trial's plan is not recorded. With None, the callback is called only if its
            last call was 0.2 seconds ago or more, and a plan exists or is being sought.
            """
            if report is not None:
                self._advance(report.iteration, share * report.fraction)
                if not is_trial:
                    self._offer(run.lazy_plan(report.solution), as_whole)
            elif not (progress.is_report_due() and (progress.best or control.is_seeking_plan)):
                return
            if progress.report(self.call.phase if report is None or is_trial else report.phase):
                self.call.cancel("callback")

        if start is not None:
            run.start_from(start)
        if run.initial_plan is not None and has_listener and not is_trial:
            self._offer(LazyPlan.of(run.initial_plan), as_whole)
        self.has_begun.set()
        try:
            plan = self._execute(run, listen)
        except NoPlanFound as error:
            if as_whole is not None:
                partial_plan, error.best = error.best, None
                with suppress(InfeasibleError):
                    error.best = partial_plan and as_whole(partial_plan)
            raise
        finally:
            self._add_totals(run, share)
        if as_whole is None:
            history = run.algorithm.history
            progress.history = [HistoryPoint(*point[:2], point[2].cost) for point in history]
        return replace(self.result_of(plan), optimal=run.algorithm.strategy.is_optimal)

    def keep(self, plan: AnyPlan) -> None:
        """Make a plan of the user's problem the call's best, without comparing it with the last.

        A changed cost is added to the history.
        """
        self.progress.keep(plan)

    def finish(self, result: Result) -> Result:
        """Check and report the call's last plan; return the result with its final statistics.

        The plan becomes the call's best. The callback is not called if it or Ctrl-C stopped the
        call. Raise `RuntimeError` if the plan breaks a rule that no frozen or past stop accounts
        for.
        """
        self.call.enter_phase("check")
        self.keep(self.progress.checked(result.plan))
        try:
            if self.call.stopped_by not in ("callback", "interrupt"):
                self.progress.report("check")
        except KeyboardInterrupt:
            self.call.cancel("interrupt")
        return replace(result, stats=self._stats())

    def result_of(self, plan: AnyPlan) -> Result:
        """Return a plan as a result, with the call's settings and its statistics so far."""
        return Result(
            plan=plan,
            stats=self._stats(),
            preset=self.settings.preset,
            solvers=self.settings.solvers,
            workers=self.settings.workers,
            seed=self.settings.seed,
            deterministic=self.settings.deterministic,
            compiled=runtime.COMPILED,
            gil_enabled=runtime.gil_enabled(),
        )

    def _execute(self, run: Run, listener: Listener) -> AnyPlan:
        """Execute a run and return its best plan, also after Ctrl-C if it has a plan by then.

        `listener` gets the progress reports. Ctrl-C cancels the whole call, and is raised again if
        there is no plan. Any other run that ends with no plan raises `Cancelled` or an
        `InfeasibleError`.
        """
        try:
            run.execute(listener)
        except KeyboardInterrupt:
            self.call.cancel("interrupt")
            if run.initial_plan is None and run.algorithm.best is None:
                raise
        run.control.enter_phase("check")
        return run.best_plan()

    def _settings_for(self, share: float, effort: float) -> Settings:
        """Return the settings of a search that gets a `share` of the call's iterations and time.

        Its time limit is cut to the call's remaining time. `effort` is a further factor on the
        iterations, if their number is the default one.
        """
        settings = self.settings
        scale = share * (effort if settings.has_default_iterations else 1)
        if settings.iterations is not None and scale != 1:
            settings = replace(settings, iterations=round(scale * settings.iterations))
        if settings.time_limit is not None:
            seconds_left = max(0.0, self.call.deadline - time.perf_counter())
            settings = replace(settings, time_limit=min(share * settings.time_limit, seconds_left))
        return settings

    def _advance(self, iteration: int, fraction: float) -> None:
        """Update the call's progress by adding the current search's work to that of earlier ones.

        `iteration` counts this search's iterations, and `fraction` is the share of the whole call's
        budget that it has used. The recorded progress never decreases.
        """
        self.progress.advance(self._counters.iterations + iteration, self._share_used + fraction)

    def _offer(self, best: LazyPlan, as_whole: Callable[[AnyPlan], AnyPlan] | None) -> None:
        """Make a search's best plan the call's, after converting it with `as_whole` if given.

        `as_whole` turns a plan of the remaining day into one of the user's whole problem. That is
        slow, so the plan is dropped if it comes within ten times the last conversion's duration, or
        if the call is over and has a plan. It is also dropped if it turns out to be infeasible.
        """
        if as_whole is None:
            self.progress.best = best
        elif self.call.is_over() and self.progress.best is not None:
            return
        elif (started := time.perf_counter()) >= self._next_conversion:
            with suppress(InfeasibleError):  # A later plan may still bring every vehicle home.
                self.keep(as_whole(best.plan))
            ended = time.perf_counter()
            self._next_conversion = ended + _CONVERSION_PAUSE * (ended - started)

    def _add_totals(self, run: Run, share: float) -> None:
        """Add an ended search's counters and its `share` of the budget to the call's totals.

        This also advances the call's progress, and records which limit ended the search.
        """
        counters, best = run.algorithm.counters, run.algorithm.best
        self._advance(counters.iterations, 0.0 if best is None else share * best.fraction)
        for field in fields(counters):
            vars(self._counters)[field.name] += getattr(counters, field.name)
        self._share_used += share
        self.call.record_limit(run.algorithm.final_limit())

    def _stats(self) -> Stats:
        """Return the call's times, counters and history of the best cost, as they stand now."""
        return _stats(self.call, self._counters, self.progress.history)


def _stats(call: CallContext, counters: SearchCounters, history: list[HistoryPoint]) -> Stats:
    """Return the statistics of a call whose searches have these totals and this history."""
    phase_seconds = call.phase_seconds()
    return Stats(
        seconds=sum(phase_seconds.values()),
        phase_seconds=phase_seconds,
        stopped_by=call.stopped_by,
        history=list(history),
        **asdict(counters),
    )


def result_without_search(plan: AnyPlan) -> Result:
    """Return a plan that the user gave as a result, which says that no search ran."""
    return Result(
        plan=plan,
        stats=replace(_stats(CallContext(), SearchCounters(), []), seconds=0, phase_seconds={}),
        preset=None,
        solvers=0,
        workers=0,
        seed=0,
        deterministic=True,
        compiled=runtime.COMPILED,
        gil_enabled=runtime.gil_enabled(),
    )
