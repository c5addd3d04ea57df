"""This module plans a day by one search or several: all of it, or what an earlier plan leaves."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple, get_args

from filo2x.model.constraints import all_violations
from filo2x.model.context import current_call
from filo2x.model.data.model import Model
from filo2x.model.errors import InfeasibleError, InstanceError
from filo2x.model.instance import Instance, model_of, with_model
from filo2x.model.notices import notify
from filo2x.model.parsing import clock, values
from filo2x.model.parts import whole_orders
from filo2x.model.problem.problem import require_travel_times
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.violations import ViolationKind
from filo2x.plan.insertion import TargetRoute, best_insertion
from filo2x.plan.matching import InitialPlan
from filo2x.plan.parameters import Measure
from filo2x.plan.plan import AnyPlan, Plan, plan_of_routes
from filo2x.plan.promises import broken_stops
from filo2x.plan.result import Result
from filo2x.plan.state import without_stops
from filo2x.plan.vehicle_state import AnyVehicleState
from filo2x.replanning import balance, continuity
from filo2x.replanning.corrections import moment
from filo2x.replanning.earlier import frozen_routes, routes_at
from filo2x.replanning.joining import is_pinned, remaining_routes, whole_plan
from filo2x.replanning.new_parts import with_joined_parts
from filo2x.replanning.remainder import ResidualProblem
from filo2x.search.budget import BudgetedSearch
from filo2x.search.settings import default_iterations

# A re-plan's share of the default budget. Its start is good, and a dispatcher is waiting.
# On a large day it is less, but still gives a small day's number of iterations.
_SMALL_DAY_EFFORT, _LARGE_DAY_EFFORT, _SMALL_DAY_ITERATIONS = 1 / 16, 1 / 64, 22_500


@dataclass(frozen=True)
class ReplanOptions:
    """`ReplanOptions` holds the arguments of `solve` that concern the working day."""

    now: datetime | float | str | None
    stability: float
    frozen: Collection[str | int]
    balance: Measure | None
    balance_worth: float | None = None
    states: Iterable[AnyVehicleState] | None = None

    def replans(self, model: Model) -> bool:
        """Return whether some of the initial plan must be kept, and not only started from."""
        has_frozen = self.frozen or any(vehicle.spec.status == "frozen" for vehicle in model.types)
        return bool(self.now is not None or self.stability or has_frozen)


class _EarlierDay(NamedTuple):
    """An `_EarlierDay` holds what a search takes over from the initial plan, if there is one."""

    routes: Sequence[EvaluatedRoute] = ()  # each vehicle's route, with its past
    frozen: Collection[int] = ()  # the indexes of the routes that must stay as they are
    now: float | None = None
    stability: float = 0.0  # the penalty for each stop that moves to another vehicle
    given_up: Collection[int] = ()  # the parts of the optional orders that are to be left out


def plan_day(
    instance: Instance, start: InitialPlan | None, options: ReplanOptions, search: BudgetedSearch
) -> Result:
    """Return the result of `solve`, from one search or, to balance the routes, from several."""
    model = model_of(instance)
    if options.balance not in (None, *get_args(Measure)):
        raise InstanceError(f"balance must be duration, stops or load, not {options.balance!r}")
    if (worth := options.balance_worth) is not None:
        if options.balance is None:
            raise InstanceError("`balance_worth` needs `balance`", argument="balance_worth")
        if values.checked_real("balance_worth", worth, positive=True) > balance.MAX_WORTH:
            rule = f"is a share of the cost, like 0.3 for 30%, and at most {balance.MAX_WORTH}"
            raise InstanceError(f"`balance_worth` {rule}, not {worth}", argument="balance_worth")
    if options.states and options.now is None:
        raise InstanceError("a vehicle's state or delay needs `now`", argument="states")
    replans = options.replans(model)
    if replans and start is None:
        raise InstanceError("`now`, `stability` and a frozen route need an `initial` plan")
    if model.stops.promise is not None:
        result = _keeping_promises(instance, start, options, search)
    elif replans or options.balance or model.stops.status is not None:
        result = _plan_rest(instance, _earlier_day(start, options), options, search)
    else:
        result = search(whole_orders(instance), start and _without_idle(start))
    if start is None:
        return result
    result = _following(result, start)
    return replace(result, plan=with_joined_parts(result.plan))


def _keeping_promises(
    instance: Instance, start: InitialPlan | None, options: ReplanOptions, search: BudgetedSearch
) -> Result:
    """Return the result of a re-plan that keeps the promises of `start` where it can.

    The first search serves no stop before its promise begins. If it finds no plan, or leaves out a
    promised stop, a second search may serve stops early.
    """
    earlier = _earlier_day(start, options)

    def relaxed() -> Result:
        """Return the result of the second search."""
        search.trial_phase = "relaxing_promises"
        return _plan_rest(instance, earlier, options, search, is_strict=False)

    try:
        result = _plan_rest(instance, earlier, options, search)
    except InfeasibleError:
        return relaxed()
    if _rank(result.plan)[0] and not current_call().is_cancelled:
        search.keep(result.plan)
        with suppress(InfeasibleError):
            return min(result, relaxed(), key=lambda each: _rank(each.plan))
    return result


def _plan_rest(
    instance: Instance,
    earlier: _EarlierDay,
    options: ReplanOptions,
    search: BudgetedSearch,
    is_strict: bool = True,
) -> Result:
    """Search the rest of the day, and return the whole day's plan.

    `is_strict` says how promises are kept, as for `ResidualProblem`.
    """
    model = model_of(instance)
    rest, initial_routes = _rest_of_day(model, earlier, is_strict)
    results: list[Result] = []

    def as_whole(plan: AnyPlan, with_remedies: bool = False) -> AnyPlan:
        """Return the whole day's plan for a plan of the rest of the day."""
        remaining = remaining_routes(split := rest.split_like(plan), plan)
        return whole_plan(instance, split, split.joined(plan), remaining, with_remedies)

    def run(part: Model, begin: AnyPlan | None, share: float) -> AnyPlan | None:
        """Search a model with a share of the budget; return None if the call is over already."""
        if results and current_call().is_over():
            return None
        effort = _replanning_effort(model) if options.replans(model) else 1.0
        results.append(search(with_model(instance, part), begin, share, effort, as_whole))
        return results[-1].plan

    begin = plan_of_routes(with_model(instance, rest.model), initial_routes)
    share = balance.FIRST_SHARE if options.balance else 1.0
    try:
        best = run(rest.model, begin if initial_routes else None, share)
    except InfeasibleError as error:
        if rest.now is None:
            raise
        note = f"that is from {model.format_time(rest.now)} on, with all goods that are aboard"
        raise error.reworded(f"{error.args[0]}; {note}") from None
    assert best is not None
    if options.balance and not current_call().is_over():
        best = balance.balanced(
            rest.model,
            best,
            options.balance,
            options.balance_worth or balance.DEFAULT_WORTH,
            run,
            lambda plan: [route for route in rest.split_like(plan).joined(plan) if route.stops],
            lambda plan: search.keep(as_whole(plan)),
        )
    plan = as_whole(best, with_remedies=True)
    if (options.replans(model) or model.stops.promise is not None) and not options.balance:
        unchanged = whole_plan(instance, rest, rest.routes, initial_routes, with_remedies=False)
        if _is_better(unchanged, plan):
            plan = whole_plan(instance, rest, rest.routes, initial_routes, with_remedies=True)
    # A route may need a part of an order that does not fit as a whole. Search again without it.
    orders = {plan.model.order_of(part) for part in plan.missing_parts}
    parts = {stop for stop in range(len(model.stops)) if orders and model.order_of(stop) in orders}
    if parts.difference(earlier.given_up) and not current_call().is_cancelled:
        earlier = earlier._replace(given_up=parts.union(earlier.given_up))
        search.keep(plan)
        search.trial_phase = "leaving_out_orders"
        with suppress(InfeasibleError):
            return _plan_rest(instance, earlier, options, search, is_strict)
    return replace(results[0], plan=plan, optimal=False)


def _replanning_effort(model: Model) -> float:
    """Return the share of the default number of iterations that a re-plan gets."""
    effort = _SMALL_DAY_ITERATIONS / default_iterations(model.num_customers)
    return min(_SMALL_DAY_EFFORT, max(_LARGE_DAY_EFFORT, effort))


def _without_idle(start: AnyPlan) -> AnyPlan:
    """Return a plan without the routes of the vehicles that are out of service."""
    is_idle = [vehicle.spec.status == "out of service" for vehicle in start.model.types]
    pairs = zip(start.itineraries, start.vehicle_types, strict=True)
    itineraries = [[] if is_idle[type_index] else nodes for nodes, type_index in pairs]
    return Plan(start.instance, itineraries, start.vehicle_types)


def _earlier_day(start: InitialPlan | None, options: ReplanOptions) -> _EarlierDay:
    """Check the options of a re-plan, and bring the initial plan up to `now`."""
    if start is None:
        return _EarlierDay()
    now = None if options.now is None else _checked_now(start, options.now)
    routes = routes_at(start, now, options.states or ())
    frozen = frozen_routes(start, options.frozen)
    penalty = _stability_penalty(options.stability, start.evaluated_routes)
    return _EarlierDay(routes, frozen, now, penalty)


def _rest_of_day(
    model: Model, earlier: _EarlierDay, is_strict: bool
) -> tuple[ResidualProblem, list[EvaluatedRoute]]:
    """Return the problem that the search is to solve, and the routes from which it starts.

    A vehicle that cannot end its day within the rules, even with no further stop, is left out of
    the search.
    """
    routes, closed = list(earlier.routes), set(earlier.frozen)
    for index, route in enumerate(routes):
        if index not in closed and _is_finished(route):
            routes[index] = route.with_future([])
            closed.add(index)
    while True:
        rest = ResidualProblem(
            model, routes, closed, earlier.now, earlier.stability, is_strict, earlier.given_up
        )
        initial_routes, stuck = rest.initial_routes()
        if not stuck:
            return rest, initial_routes
        for index in stuck:
            aboard = [stop for stop, carrier in rest.stops.aboard.items() if carrier == index]
            home = _way_home(routes[index], aboard)
            # A hand edit may have put some of those stops on other routes.
            routes = [without_stops(route, home.stops) for route in routes]
            routes[index] = home
        closed.update(stuck)


def _way_home(route: EvaluatedRoute, aboard: Collection[int]) -> EvaluatedRoute:
    """Return a route that goes on only to the stops whose goods are `aboard`, or else to none.

    It delivers them unless that breaks some kind of rule by more than going straight home does.
    """
    home = route.with_future([])
    delivering = route.with_future([n for n in route.itinerary[route.num_fixed :] if n in aboard])
    for stop in (stop for stop in aboard if stop not in route.stops):
        delivering = best_insertion([TargetRoute(delivering)], [stop]) or delivering
    excess = defaultdict[ViolationKind, float](float)
    for sign, each in ((1, delivering), (-1, home)):
        for violation in all_violations(each):
            excess[violation.kind] += sign * (violation.amount or 1)
    return home if any(amount > values.TOLERANCE for amount in excess.values()) else delivering


def _is_finished(route: EvaluatedRoute) -> bool:
    """Return whether a vehicle is out of service, or has served a stop that must be last."""
    is_last, fixed = route.model.stops.is_last, list(route.itinerary[: route.num_fixed])
    has_ended = is_last is not None and bool(is_last[fixed].any())
    return has_ended or route.vehicle_type.spec.status == "out of service"


def _checked_now(start: InitialPlan, value: object) -> float:
    """Return the argument `now` as a time of the model. It cannot precede the earlier plan's."""
    model = start.model
    require_travel_times(start.instance, "now")
    now = moment(model, "now", value)
    if start.planned_at is not None and now < start.planned_at:
        times = f"{model.format_time(now)}, but the initial plan was made at "
        cause = f"`now` is {times}{model.format_time(start.planned_at)}; start from an earlier plan"
        raise InstanceError(cause, argument="now")
    has_hours = model.stops.tw_bounds is not None or any(v.spec.shift for v in model.types)
    if clock.is_clock(value) and not (has_hours or model.sheet.has_clock):
        cause = "`now` is a time of day, but nothing says when the routes leave"
        raise InstanceError(f"{cause}; give a shift, or the depot's hours", argument="now")
    return now


def _stability_penalty(stability: float, routes: Sequence[EvaluatedRoute]) -> float:
    """Return the argument `stability` as a number. True stands for a stop's mean cost."""
    if stability is not True:
        return values.checked_real("stability", stability or 0)
    costs = [route.cost - route.vehicle_type.spec.fixed_cost for route in routes]
    stops = sum(len(route.stops) for route in routes)
    return sum(filter(math.isfinite, costs)) / max(1, stops)


def _rank(plan: AnyPlan) -> tuple[float, ...]:
    """Return a key by which plans are compared: their objective, with their broken promises.

    The promised stops that are left out count first, and all broken promises before the cost.
    """
    broken, (unserved_weight, num_vehicles, cost) = broken_stops(plan), plan.objective
    return int((~plan.is_served[broken]).sum()), unserved_weight, len(broken), num_vehicles, cost


def _is_better(plan: AnyPlan, other: AnyPlan) -> bool:
    """Return whether `plan` has a lower rank than `other`, and no violation that it lacks.

    The rest of the day is stated a little more strictly than the rules require. So the search can
    miss the plan that changes nothing, though that is better than what it finds.
    """
    if _rank(plan) >= _rank(other):
        return False
    violations, others = ({(v.kind, v.stop, v.amount) for v in p.violations} for p in (plan, other))
    return violations <= others and all(plan.is_imposed(v.route, v.kind) for v in plan.violations)


def _following(result: Result, start: AnyPlan) -> Result:
    """Return the result with routes on their earlier vehicles and numbers, and say what changed."""
    plan, itineraries = result.plan, result.plan.itineraries
    has_state = plan.facts.reasons is not None
    pinned = sum(is_pinned(r, plan.facts) for r in plan.evaluated_routes) if has_state else 0
    origins, types = continuity.follow(start, plan, pinned)
    moved = continuity.moved_stops(start, plan, types, origins)
    order = continuity.in_earlier_order(start, origins, has_gaps=False)
    notify(continuity.describe_changes(start, plan, moved))
    if has_state:
        if plan.facts.now is not None:  # Drivers know their numbers, so a gap is left open.
            order = continuity.in_earlier_order(start, origins, has_gaps=True)
        empty = EvaluatedRoute(plan.model, [], 0)
        routes = [
            empty if i < 0 else plan.evaluated_routes[i].with_vehicle(types[i]) for i in order
        ]
        plan = plan_of_routes(plan.instance, routes, plan.facts)
    else:
        plan = Plan(plan.instance, [itineraries[i] for i in order], [types[i] for i in order])
        plan.reuse_routes(result.plan)
    return replace(result, plan=plan, moved=moved, initial=start)
