"""The best of the changes to one or two routes that a search has priced."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.rich.problem import HUGE, NONE
from filo2x.engine.rich.route import Route
from filo2x.engine.rich.solution import Plan

NEW: Final = -2  # in place of a slot


@final
class Rerouting:
    """A move writes the drafts `one` and `two`, and offers them in place of its routes.

    A repair seeks the least cost for each unit of excess that it removes. Any other search seeks
    the most gain in value.
    """

    def __init__(self, plan: Plan) -> None:
        vehicle, stops = plan.problem.vehicles[0], plan.problem.stops
        self.plan = plan
        self.one, self.two = Route(vehicle, stops), Route(vehicle, stops)
        self.best_one, self.best_two = Route(vehicle, stops), Route(vehicle, stops)
        self.is_repair = False
        self.bound = 0.0  # a move must cost less
        self.ratio = HUGE  # and a repair less than this for each unit
        self.slot: i64 = NONE  # of the best; `NONE` while there is none
        self.other_slot: i64 = NONE
        self.dropped: i64 = NONE  # a stop that it leaves unserved

    def reset(self, is_repair: bool, bound: float) -> None:
        self.is_repair, self.bound, self.ratio, self.slot = is_repair, bound, HUGE, NONE

    def offer(self, route: Route, other_slot: i64, dropped: i64) -> None:
        """`two` is for the other slot, if that is not `NONE`."""
        plan, evaluator, one, two = self.plan, self.plan.evaluator, self.one, self.two
        one.close()
        evaluator.price(one)
        cost, excess = one.cost - route.cost, one.excess - route.excess
        if other_slot != NONE:
            two.close()
            evaluator.price(two)
            cost, excess = cost + two.cost, excess + two.excess
        if other_slot >= 0:
            other = plan.routes[other_slot]
            cost, excess = cost - other.cost, excess - other.excess
        if dropped != NONE:
            cost += plan.prize_share * plan.problem.prize[dropped]
        if self.is_repair:
            if excess > -1e-9 * route.excess or cost >= min(self.bound, -excess * self.ratio):
                return
            self.ratio = cost / -excess
            self.bound = min(self.bound, max(0.0, self.ratio * route.excess))
        elif cost + evaluator.penalty * excess < self.bound:
            self.bound = cost + evaluator.penalty * excess
        else:
            return
        self.slot, self.other_slot, self.dropped = route.slot, other_slot, dropped
        self.one, self.best_one = self.best_one, one
        self.two, self.best_two = self.best_two, two

    def apply(self) -> None:
        plan, other_slot = self.plan, self.other_slot
        if self.dropped != NONE:
            plan.unserve(self.dropped)
        plan.replace(self.slot, self.best_one)
        if other_slot == NEW:
            other_slot = plan.open(self.best_two.vehicle).slot
        if other_slot != NONE:
            plan.replace(other_slot, self.best_two)
