"""This module turns a plan of the rest of a day into the plan of the whole day."""

from collections import UserDict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from filo2x.model.caching import cached_property
from filo2x.model.constraints import all_violations
from filo2x.model.constraints.optional import has_served_alternative
from filo2x.model.instance import Instance, vehicle_names
from filo2x.model.parts import with_split_model
from filo2x.model.routes.resumed import past_of
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.violations import UnservedReason
from filo2x.plan.check import CheckedRoutes
from filo2x.plan.plan import AnyPlan, plan_of_routes
from filo2x.plan.reasons import ALTERNATIVE_SERVED, Explanation, unserved_reasons
from filo2x.plan.remedies import add_remedies
from filo2x.plan.state import DayState, waiting_vehicles, without_stops
from filo2x.replanning.remainder import ResidualProblem

# The reasons that a test on the rest of the day would give with limits or rules that are not the
# user's, each with words that are true of the whole day.
_TOO_LONG = "the vehicles that could serve it would pass a limit on their routes"
_NOT_LOADABLE = "the vehicles that could serve it have left, and cannot load its goods"
_NOT_FREE = "the vehicles that could serve it are out of service, frozen or under way"


class _LazyReasons(UserDict[int, Explanation]):
    """`_LazyReasons` explains the unserved stops when it is first read, since that is slow."""

    def __init__(self, explain: Callable[[], dict[int, Explanation]]) -> None:
        self._explain = explain

    @cached_property
    def data(self) -> dict[int, Explanation]:  # type: ignore[override]
        """Return the reason for each unserved stop."""
        return self._explain()

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (self.data,)


def whole_plan(
    instance: Instance,
    rest: ResidualProblem,
    routes: Sequence[EvaluatedRoute],
    remaining: Sequence[EvaluatedRoute],
    with_remedies: bool,
) -> AnyPlan:
    """Return the plan of the whole day's `routes`, as `ResidualProblem.joined` lists them.

    `remaining` holds what those routes do in the rest of the day, and explains the unserved stops.
    The routes whose vehicles have a state of their own, or are frozen, come first.
    """
    fixed, now, instance = set[int](), rest.now, with_split_model(instance, rest.whole)
    for index, route in enumerate(routes):
        is_closed = index in rest.closed
        fixed.update(route.stops if is_closed else route.itinerary[: route.num_fixed])
    waiting = () if now is None else waiting_vehicles(routes, now)
    reasons: Mapping[int, Explanation] = _LazyReasons(partial(_reasons, rest, routes, remaining))
    if with_remedies:
        reasons = {**reasons, **_remedies(instance, rest, routes, reasons)}
    state = DayState(now, frozenset(fixed.difference(rest.whole.depots)), reasons, waiting)
    used = [route for route in routes if route.stops]
    plan = plan_of_routes(instance, sorted(used, key=lambda r: not is_pinned(r, state)), state)
    for part in plan.missing_parts:  # The search takes each part for an order of its own.
        if (shorter := _without_order(routes, plan.model.order_of(part))) is not None:
            return whole_plan(instance, rest, shorter, remaining, with_remedies)
    return plan


def _without_order(routes: Sequence[EvaluatedRoute], order: int) -> list[EvaluatedRoute] | None:
    """Return the routes without any part of an order, or None if one would then break a rule."""
    shorter = list(routes)
    for index, route in enumerate(routes):
        parts = [stop for stop in route.stops if route.model.order_of(stop) == order]
        if (new := without_stops(route, parts)) is not route:
            shorter[index] = new
            if new.stops and len(list(all_violations(new))) > len(list(all_violations(route))):
                return None
    return shorter


def is_pinned(route: EvaluatedRoute, state: DayState) -> bool:
    """Return whether a route must keep its vehicle, even if another one is just like it."""
    past = past_of(route)
    has_state = past is not None and (bool(past.events) or past.free_at != state.now)
    return has_state or bool(state.waiting) or route.stops[0] in state.fixed_stops


def remaining_routes(rest: ResidualProblem, plan: CheckedRoutes) -> list[EvaluatedRoute]:
    """Return the routes of a plan of the rest of the day, without any penalty for balance."""
    return CheckedRoutes(rest.model, plan.itineraries, plan.vehicle_types).evaluated_routes


def _reasons(
    rest: ResidualProblem, routes: Sequence[EvaluatedRoute], remaining: Sequence[EvaluatedRoute]
) -> dict[int, Explanation]:
    """Return why each stop that is on none of the whole day's `routes` is unserved."""
    model, is_served = rest.whole, np.zeros(len(rest.whole.stops), dtype=bool)
    is_served[[stop for route in routes for stop in route.stops]] = True
    if (is_served | ~model.is_customer).all():
        return {}
    found = unserved_reasons(rest.model, remaining)
    reasons = {rest.whole_nodes[n]: _reworded(rest, n, why) for n, why in found.items()}
    reasons |= rest.stops.blocked
    is_replaced = has_served_alternative(model, is_served) & ~is_served[model.partner]
    reasons |= dict.fromkeys(
        np.flatnonzero(is_replaced & ~model.is_excluded).tolist(), ALTERNATIVE_SERVED
    )
    unplaced = Explanation(UnservedReason.NOT_PLACED, "the search found no better plan that has it")
    unserved = np.flatnonzero(model.is_customer & ~is_served).tolist()
    return {stop: reasons.get(stop, unplaced) for stop in unserved}


def _reworded(rest: ResidualProblem, node: int, why: Explanation) -> Explanation:
    """Return the reason why a node of the rest of the day is unserved, as it holds for the day."""
    model, stop = rest.whole, rest.whole_nodes[node]
    ends = {stop, int(model.partner[stop])}
    in_service = [index for index, vehicle in enumerate(model.types) if vehicle.count]
    skills, allowed = model.stops.skills, model.stops.allowed
    needs = frozenset().union(*(skills[end] for end in ends)) if skills is not None else frozenset()
    able = {index for index in in_service if needs.issubset(model.types[index].spec.skills)}
    if why.reason is UnservedReason.VEHICLE_NOT_ALLOWED and allowed is not None:
        able = able.intersection(*(allowed[end] for end in ends if allowed[end] is not None))
    if why.reason in (UnservedReason.VEHICLE_NOT_ALLOWED, UnservedReason.SKILLS) and able:
        is_loadable = why.reason is UnservedReason.SKILLS or not model.stops.delivery[stop].any()
        is_loadable |= stop in rest.stops.linked or stop in rest.stops.aboard or rest.now is None
        why = Explanation(UnservedReason.NO_VEHICLE, _NOT_FREE if is_loadable else _NOT_LOADABLE)
    elif why.reason is UnservedReason.NO_VEHICLE and in_service and "in service" in why.text:
        why = why._replace(text=_NOT_FREE)
    elif why.reason is UnservedReason.ROUTE_LIMIT and rest.now is not None:
        why = why._replace(text=_TOO_LONG)
    if (index := rest.stops.aboard.get(stop)) is not None:
        name = rest.routes[index].vehicle_type.name
        why = why._replace(text=f"{why.text}; its goods stay aboard {name}".strip())
    return why


def _remedies(
    instance: Instance,
    rest: ResidualProblem,
    routes: Sequence[EvaluatedRoute],
    reasons: Mapping[int, Explanation],
) -> dict[int, Explanation]:
    """Return the reasons of the open stops, with the changes that would fit them on the routes."""
    model, stops = rest.whole, rest.stops
    names = vehicle_names(instance) if len(model.types) > 1 or model.types[0].name else None
    used = [route.type_index for route in routes[len(rest.routes) :]]
    idle = [i for i in range(len(model.types)) if used.count(i) < rest.model.types[i].count][:20]
    is_full = sum(bool(route.stops) for route in routes) >= (model.max_vehicles or np.inf)
    targets = [] if is_full else [DayState(rest.now).new_route(model, [], i) for i in idle]
    targets += [r for i, r in enumerate(routes) if i not in rest.closed and r.stops]
    tied = stops.aboard | stops.linked
    free = {s: why for s, why in reasons.items() if s not in stops.blocked and s not in tied}
    remedies = add_remedies(model, free, targets, names)
    for index in {tied[stop] for stop in tied.keys() & reasons.keys()}:
        on_route = {stop: why for stop, why in reasons.items() if tied.get(stop) == index}
        remedies |= add_remedies(model, on_route, [routes[index]], names)
    return remedies
