"""This module explains why a stop is unserved: because no plan can serve it, or not this one.

Each test that a stop can fail has a stage, in the order of `CONSTRAINTS`. The reason given is that
of the vehicle type or route that fails at the latest stage, since that one comes closest.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from filo2x.model.constraints import CONSTRAINTS
from filo2x.model.constraints.base import InfeasibilityBound
from filo2x.model.constraints.optional import has_served_alternative
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Ints, Mask, object_array, tolerance_for
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.routes.singletons import ShortestPaths, SingletonRoutes, has_shortcuts
from filo2x.model.violations import UnservedReason


class Explanation(NamedTuple):
    """An `Explanation` says why a stop is unserved. `str` joins its text and its remedy."""

    reason: UnservedReason  # the reason, for programs
    text: str  # the reason in words
    remedy: str | None = None  # a change that would serve the stop: "it fits on route 2 if ..."

    def __str__(self) -> str:
        return f"{self.text}; {self.remedy}" if self.remedy else self.text


ALTERNATIVE_SERVED = Explanation(
    UnservedReason.ALTERNATIVE_SERVED, "one of its alternatives is served"
)
_PASSED = 1 << 30  # the stage of a stop that passes every test
# About the most pairs of an unserved stop and a position to try. Beyond it, routes are sampled.
_MAX_TRIALS = 30_000_000


def unserviceable_reasons(model: Model, stops: Ints) -> dict[int, Explanation]:
    """Return a reason, by stop, for each of `stops` that bounds prove no vehicle can ever serve.

    The reason is that of the vehicle type that comes closest to serving the stop. The bounds are
    lower bounds on what a route for that stop alone needs, such as load or time. Stops that pass
    them are not in the result. If no vehicle is in service, every stop gets that reason.
    """
    if not any(vehicle.count for vehicle in model.types):
        no_vehicle = Explanation(UnservedReason.NO_VEHICLE, "no vehicle is left in service")
        return dict.fromkeys(stops.tolist(), no_vehicle)
    # Direct arcs are quick to test. Only the stops that fail with them need shortest paths.
    for allow_detours in (False, True) if has_shortcuts(model) else (False,):
        paths = ShortestPaths(model, allow_detours)
        stages, needs = np.full(len(stops), -1), np.zeros(len(stops))
        bounds = np.empty(len(stops), dtype=object)  # the `InfeasibilityBound` that each stop fails
        for type_index in (index for index, vehicle in enumerate(model.types) if vehicle.count):
            if not len(pending := np.flatnonzero(stages < _PASSED)):
                break
            passes = np.ones(len(pending), dtype=bool)
            for stage, bound, fails in _test_bounds(
                SingletonRoutes(paths, type_index, stops[pending])
            ):
                needs_less = (stage == stages[pending]) & (bound.lower_bounds < needs[pending])
                is_closer = passes & fails & ((stage > stages[pending]) | needs_less)
                closer = pending[is_closer]
                stages[closer], needs[closer] = stage, bound.lower_bounds[is_closer]
                bounds[closer] = object_array([bound])
                passes &= ~fails
                if not passes.any():
                    break
            stages[pending[passes]] = _PASSED
        failed = stages < _PASSED
        stops, needs, bounds = stops[failed], needs[failed], bounds[failed]
    rows = zip(stops.tolist(), needs.tolist(), bounds, strict=True)
    return {
        stop: Explanation(bound.reason, bound.explain(stop, need)) for stop, need, bound in rows
    }


def unserved_reasons(model: Model, routes: Sequence[EvaluatedRoute]) -> dict[int, Explanation]:
    """Return a reason, by stop, for each stop that is on none of the routes.

    The first of these that applies is given: the input gives the stop a status, such as
    "cancelled"; one of its alternatives is served; no vehicle could ever serve it; or else why
    these routes do not take it.
    """
    is_served = ~model.is_customer
    for route in routes:
        is_served[route.nodes] = True
    if not len(stops := np.flatnonzero(~is_served)):
        return {}
    replaced = stops[has_served_alternative(model, is_served & model.is_customer)[stops]]
    reasons = dict.fromkeys(replaced.tolist(), ALTERNATIVE_SERVED)
    reasons |= {stop: why for stop, why in status_reasons(model).items() if not is_served[stop]}
    reasons |= unserviceable_reasons(model, np.setdiff1d(stops, list(reasons)))
    if len(reasons) < len(stops):
        reasons |= _reasons_in_plan(model, routes, np.setdiff1d(stops, list(reasons)))
    return dict(sorted(reasons.items()))


def status_reasons(model: Model) -> dict[int, Explanation]:
    """Return a reason, by stop, for each stop whose status takes it out of the planning.

    A status is a text from the input, such as "done" or "cancelled". One word gives a reason like
    "it is marked as done". A status of several words is itself the reason.
    """
    statuses = () if model.stops.status is None else enumerate(model.stops.status)
    return {
        stop: Explanation(UnservedReason.STATUS, text if " " in text else f"it is marked as {text}")
        for stop, text in statuses
        if text
    }


def _test_bounds(singletons: SingletonRoutes) -> Iterator[tuple[int, InfeasibilityBound, Mask]]:
    """Yield each infeasibility bound that some stop fails, as (stage, bound, which stops fail it).

    The stage is a number that rises with the order in which the bounds are tested. A stop fails if
    a route that serves it alone, on the vehicle type of `singletons`, needs more than the bound's
    limit.
    """
    for rank, constraint in enumerate(CONSTRAINTS):
        for index, bound in enumerate(constraint.infeasibility_bounds(singletons)):
            if (bound.lower_bounds > bound.limit).any():
                fails = bound.lower_bounds > bound.limit + tolerance_for(bound.limit)
                yield 1000 * rank + index, bound, fails


def _reasons_in_plan(
    model: Model, routes: Sequence[EvaluatedRoute], stops: Ints
) -> dict[int, Explanation]:
    """Return a reason, by stop, why these routes leave out `stops`, which another plan may serve.

    The reason names what the route that comes closest lacks, such as capacity or time. If a route
    or an idle vehicle passes every test, it says that the prize is too low, or only that the plan
    leaves the stop out: no search need have run. If none could serve the stop even alone, it says
    that the suitable vehicles are all in use. In a very large plan, only some routes are tested.
    """
    stages, reasons = np.full(len(stops), -1), dict[int, Explanation]()

    def explain(which: Ints | Mask, reason: UnservedReason, text: str) -> None:
        """Set the reason of `stops[which]`, in place of any earlier one."""
        reasons.update(dict.fromkeys(stops[which].tolist(), Explanation(reason, text)))

    text = "the vehicles that could serve it are all in use"
    explain(stages < 0, UnservedReason.NO_VEHICLE, text)
    used = Counter(route.type_index for route in routes)
    paths = ShortestPaths(model, allow_detours=False)
    by_type: dict[int, list[EvaluatedRoute]] = {}
    stride = 1 + len(stops) * (len(model.stops) - len(stops)) // _MAX_TRIALS
    for route in routes[::stride]:
        by_type.setdefault(route.type_index, []).append(route)
    for type_index, vehicle in enumerate(model.types):
        is_idle = len(routes) < model.fleet_size and used[type_index] < vehicle.count
        if not len(pending := np.flatnonzero(stages < _PASSED)):
            break
        if not is_idle and type_index not in by_type:
            continue
        passes = np.ones(len(pending), dtype=bool)
        for _, _, fails in _test_bounds(SingletonRoutes(paths, type_index, stops[pending])):
            passes &= ~fails
            if not passes.any():
                break
        serviceable = pending[passes]
        if is_idle:
            stages[serviceable] = _PASSED
        for route in by_type.get(type_index, ()):
            passing = serviceable[stages[serviceable] < _PASSED]
            for stage, constraint in enumerate(CONSTRAINTS):
                if not len(tested := passing):
                    break
                for fails, reason, text in constraint.residual_limits(route, stops[tested]):
                    closer = tested[fails & (stages[tested] < stage)]
                    stages[closer] = stage
                    explain(closer, reason, text)
                    passing = np.setdiff1d(passing, tested[fails], assume_unique=True)
            stages[passing] = _PASSED
    may_fit, is_optional = stages == _PASSED, ~model.is_required[stops]
    text = "the plan leaves it out, though a place for it cannot be ruled out"
    explain(may_fit, UnservedReason.NOT_PLACED, text)
    explain(may_fit & is_optional, UnservedReason.PRIZE, "its prize does not pay for the visit")
    return reasons
