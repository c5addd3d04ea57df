"""This module follows the best plan of a call over all its searches, and tells the user of it."""

import math
from collections.abc import Callable
from typing import TypeAlias

from filo2x.model.context import CallContext
from filo2x.model.notices import warn
from filo2x.plan.plan import AnyPlan
from filo2x.plan.result import HistoryPoint, Progress
from filo2x.search.run import LazyPlan, invalid_solution_error

ProgressCallback: TypeAlias = Callable[[Progress], bool | None]
_REPEAT_SECONDS = 0.2  # a search with no news is reported again after this long


class CallProgress:
    """A `CallProgress` holds a call's best plan so far, its history, and how far the call has got.

    Every plan leaves it through `checked`. The iterations and the fraction never decrease.
    """

    def __init__(self, call: CallContext, callback: ProgressCallback | None) -> None:
        """Start with no plan. `callback` is the user's `on_progress`."""
        self.call = call
        self.callback = callback
        self.best: LazyPlan | None = None  # a plan of the user's whole problem
        self.history: list[HistoryPoint] = []
        self.iteration = 0  # over all searches of the call
        self.fraction = 0.0  # the share of the call's budget that is used
        self.is_in_callback = False  # whether the user's code is running
        self._reported_at = 0.0  # the call's elapsed seconds when the callback last returned
        self._warnings: set[str] = set()  # the violations that were warned of

    def advance(self, iteration: int, fraction: float) -> None:
        """Raise the count of iterations and the used share of the budget to at least these.

        `fraction` is that share, from 0 to 1; it is capped at 1.
        """
        self.iteration = max(self.iteration, iteration)
        self.fraction = min(1.0, max(self.fraction, fraction))

    def keep(self, plan: AnyPlan) -> None:
        """Make a plan the best one, and add its cost to the history if that is a change.

        The plan is not compared with the previous best.
        """
        self.best = LazyPlan.of(plan)
        if not (self.history and math.isclose(self.history[-1].cost, plan.cost)):
            self.history.append(HistoryPoint(self.call.elapsed(), self.iteration, plan.cost))

    def best_plan(self) -> AnyPlan | None:
        """Return the best plan so far, checked, or None if there is none. Any thread may ask.

        Raise `RuntimeError` if it breaks a rule that no frozen or past stop accounts for.
        """
        return self._checked_or_none(self.best)

    def checked(self, plan: AnyPlan) -> AnyPlan:
        """Return a plan after warning, once for each, of the rules that its fixed stops break.

        Those are frozen, or lie in the past. Raise `RuntimeError` for any other violation, since
        the search must have caused that.
        """
        if not plan.first_violation:
            return plan
        cause = "a frozen route" if plan.facts.now is None else "what is fixed of the day"
        for violation in plan.violations:
            if not plan.is_imposed(violation.route, violation.kind):
                raise invalid_solution_error(violation.message)
            if (rule := f"{violation.kind} {violation.stop} {violation.vehicle}") in self._warnings:
                continue
            self._warnings.add(rule)
            warn(f"{cause} breaks a rule: {violation.message}")
        return plan

    def report(self, phase: str) -> bool:
        """Call the callback, if any, with the best plan so far; return whether it asks to stop.

        `phase` is the phase name that the callback sees. With a time limit, `fraction` is first
        raised to the share of it that has passed. Without a callback, return False.
        """
        if self.callback is None:
            return False
        best, elapsed = self.best, self.call.elapsed()
        if self.call.time_limit:
            self.advance(self.iteration, elapsed / self.call.time_limit)
        progress = Progress(
            phase=phase,
            iteration=self.iteration,
            elapsed=elapsed,
            fraction=self.fraction,
            best_cost=math.inf if best is None else best.cost,
            num_routes=0 if best is None else best.num_routes,
            _build_plan=lambda: self._checked_or_none(best),
        )
        try:
            self.is_in_callback = True
            wants_to_stop = bool(self.callback(progress))
        finally:
            self.is_in_callback = False
        self._reported_at = self.call.elapsed()
        return wants_to_stop

    def is_report_due(self) -> bool:
        """Return whether 0.2 seconds have passed since the user's callback last returned.

        It is then called again even with no news. Before its first call, the call's start counts.
        """
        return self.call.elapsed() >= self._reported_at + _REPEAT_SECONDS

    def _checked_or_none(self, best: LazyPlan | None) -> AnyPlan | None:
        """Build and check the plan of `best`; return None if that is None.

        Raise `RuntimeError` if the plan breaks a rule that no frozen or past stop accounts for.
        """
        return None if best is None else self.checked(best.plan)
