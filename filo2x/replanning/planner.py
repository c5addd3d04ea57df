"""A day's plan, from one search or several: of all of it or of what remains, perhaps evened out."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Protocol, get_args

import numpy as np

from filo2x.model.context import current_call
from filo2x.model.data.model import Model
from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance, model_of, vehicle_names, with_model
from filo2x.model.notices import notify, pluralize, warn
from filo2x.model.parsing import clock, values
from filo2x.model.violations import UnservedReason
from filo2x.plan.check import CheckedRoutes, ReplanFacts
from filo2x.plan.parameters import Measure
from filo2x.plan.plan import AnyPlan, Plan, plan_of_routes
from filo2x.plan.reasons import ALTERNATIVE_SERVED, Explanation, status_reasons, unserved_reasons
from filo2x.plan.remedies import reasons_with_remedies
from filo2x.plan.result import Result
from filo2x.replanning import balance, continuity
from filo2x.replanning.past import CommittedPrefix, past_of
from filo2x.replanning.remainder import ResidualProblem

_REPLANNING_EFFORT = 1 / 16  # of the default budget: the start is good, and a dispatcher waits
_CHANGE_SHARE = 2 / 3  # of a stop's mean cost: about as many stops then move as are new


class SearchFunction(Protocol):
    def __call__(
        self,
        instance: Instance,
        start: AnyPlan | None,
        share: float,
        effort: float,
        as_whole: Callable[[AnyPlan], AnyPlan] | None,
    ) -> Result:
        """Use a share of the budget. The `effort` scales only a default one.

        `as_whole` converts a plan of `instance` into one of the user's problem, if they differ.
        """

    def keep(self, plan: AnyPlan) -> None:
        """Make a plan of the user's problem the call's best so far."""


@dataclass(frozen=True)
class ReplanOptions:
    now: datetime | float | str | None
    stability: float
    frozen: Collection[str | int]
    balance: Measure | None

    def replans(self, model: Model) -> bool:
        """Return whether some of the initial plan must be kept, and not only started from."""
        has_frozen = self.frozen or any(vehicle.spec.status == "frozen" for vehicle in model.types)
        return bool(self.now is not None or self.stability or has_frozen)


def plan_day(
    instance: Instance, start: AnyPlan | None, options: ReplanOptions, search: SearchFunction
) -> Result:
    """Return the result of `solve`, from one search or, to balance the routes, from several."""
    model = model_of(instance)
    if options.balance not in (None, *get_args(Measure)):
        raise InstanceError(f"balance must be duration, stops or load, not {options.balance!r}")
    replans = options.replans(model)
    if replans and start is None:
        raise InstanceError("`now`, `stability` and a frozen route need an `initial` plan")
    if not (replans or options.balance or model.stops.status is not None):
        result = search(instance, start and _without_idle(start), 1.0, 1.0, None)
        return _following(result, start) if start else result

    now, pasts = _pasts(start, options) if start else (None, [])
    rest = ResidualProblem(model, pasts, now, _price_of_change(options.stability, pasts))
    results: list[Result] = []

    def as_whole(plan: AnyPlan) -> AnyPlan:
        return _joined(instance, rest, plan, now, with_remedies=False)

    def keep(plan: AnyPlan) -> None:
        search.keep(as_whole(plan))

    def run(part: Model, begin: AnyPlan | None, share: float) -> AnyPlan | None:
        if results and current_call().is_over():
            return None
        effort = _REPLANNING_EFFORT if replans else 1.0
        results.append(search(with_model(instance, part), begin, share, effort, as_whole))
        return results[-1].plan

    begin = rest.start(with_model(instance, rest.model))
    best = run(rest.model, begin, balance.FIRST_SHARE if options.balance else 1.0)
    assert best is not None
    if options.balance and not current_call().is_cancelled:
        best, words = balance.balanced(rest.model, best, options.balance, run, rest.joined, keep)
        if words:
            notify(words)
    plan = _joined(instance, rest, best, now, with_remedies=True)
    result = replace(results[0], plan=plan, optimal=False)
    return _following(result, start) if start else result


def _without_idle(start: AnyPlan) -> AnyPlan:
    """Return a plan without the routes of the vehicles that are out of service."""
    is_idle = [vehicle.spec.status == "out of service" for vehicle in start.model.types]
    pairs = zip(start.itineraries, start.vehicle_types, strict=True)
    itineraries = [[] if is_idle[type_index] else nodes for nodes, type_index in pairs]
    return Plan(start.instance, itineraries, start.vehicle_types)


def _pasts(start: AnyPlan, options: ReplanOptions) -> tuple[float | None, list[CommittedPrefix]]:
    """Return the time of the re-plan, if any, and what is fixed of each of the plan's routes."""
    model, names, routes = start.model, vehicle_names(start.instance), start.evaluated_routes
    listed = [options.frozen] if isinstance(options.frozen, str | int) else options.frozen
    frozen = {str(each).casefold() for each in listed}
    labels = [{str(route.number), names[route.type_index].casefold()} for route in routes]
    for unknown in frozen.difference(*labels):
        raise InstanceError(
            f"cannot freeze {unknown!r}: no route of the earlier plan has that vehicle or number"
        )
    now = None if options.now is None else _moment(model, options.now)
    pasts = [
        past_of(route, now, bool(label & frozen) or route.vehicle_type.spec.status == "frozen")
        for route, label in zip(routes, labels, strict=True)
    ]
    if now is not None:
        done = sum(int(model.is_customer[past.nodes].sum()) for past in pasts)
        notify(
            f"at {model.format_time(now)}, {pluralize(done, 'stop')} done or under way, on "
            f"{pluralize(sum(bool(p.events) for p in pasts), 'route')}"
        )
        if not model.sheet.has_clock and clock.is_clock(options.now):
            warn("with no shift and no window, routes leave at 00:00; `now` counts from then")
    return now, pasts


def _moment(model: Model, given: Any) -> float:
    if model.is_latlon_without_times:
        raise InstanceError(
            "`now` needs travel times: give `speed`, such as 40km/h, or `durations`"
        )
    now = clock.parse_time("now", given, 0.0, model.sheet.timeline)
    day = min(own.tw_early for own in model.types), max(own.tw_late for own in model.types)
    return (
        clock.roll_overnight(((now, now),), day, model.sheet.timeline)[0][0]
        if clock.is_clock(given)
        else now
    )


def _price_of_change(stability: float, pasts: Sequence[CommittedPrefix]) -> float:
    """True stands for a share of what the earlier plan paid for a stop, on average."""
    if stability is not True:
        return values.checked_real("stability", stability or 0)
    costs = [past.route.cost - past.route.vehicle_type.spec.fixed_cost for past in pasts]
    stops = sum(len(past.route.stops) for past in pasts)
    return _CHANGE_SHARE * sum(filter(math.isfinite, costs)) / max(1, stops)


def _joined(
    instance: Instance, rest: ResidualProblem, best: AnyPlan, now: float | None, with_remedies: bool
) -> AnyPlan:
    """Return the whole day's plan: what was fixed, followed by `best`, a plan of what remained."""
    model, routes = model_of(instance), rest.joined(best)
    is_served = continuity.route_of(model, [route.itinerary for route in routes]) >= 0
    names = [vehicle_names(instance)[kind] for kind in rest.kinds] if len(model.types) > 1 else None
    remaining = CheckedRoutes(rest.model, best.itineraries, best.vehicle_types).evaluated_routes
    found = dict.fromkeys(range(len(is_served)), ALTERNATIVE_SERVED) | status_reasons(model)
    if with_remedies:
        reasons = reasons_with_remedies(rest.model, remaining, names)
    else:
        reasons = unserved_reasons(rest.model, remaining)
    found |= {rest.rows[node]: reason for node, reason in reasons.items()}
    text = "its goods are aboard a vehicle that is out of service"
    found |= dict.fromkeys(rest.stranded, Explanation(UnservedReason.NO_VEHICLE, text))
    unserved = np.flatnonzero(model.is_customer & ~is_served).tolist()
    fixed = frozenset(node for past in rest.pasts for node in past.nodes if past.events)
    facts = ReplanFacts(now, fixed, {stop: found[stop] for stop in unserved})
    return plan_of_routes(instance, routes, facts)


def _following(result: Result, start: AnyPlan) -> Result:
    """Keep routes with their vehicles and their numbers, and tell what has changed."""
    plan, model, itineraries = result.plan, start.model, result.plan.itineraries
    fixed = sum(nodes[0] in plan.facts.fixed_stops for nodes in itineraries)
    origins, kinds = continuity.follow(model, start, itineraries, plan.vehicle_types, fixed)
    moved = continuity.moved_stops(model, start, itineraries, kinds, origins)
    order = continuity.in_earlier_order(origins)
    notify(continuity.changes(model, start, itineraries, moved))
    if plan.facts.reasons is None:
        plan = Plan(plan.instance, [itineraries[i] for i in order], [kinds[i] for i in order])
    else:
        routes = [plan.evaluated_routes[index].with_vehicle(kinds[index]) for index in order]
        plan = plan_of_routes(plan.instance, routes, plan.facts)
    return replace(result, plan=plan, moved=moved)
