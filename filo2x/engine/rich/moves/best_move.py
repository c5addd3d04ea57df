"""This module keeps the best of the evaluated changes to one or two routes."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.rich.problem import HUGE, NONE
from filo2x.engine.rich.route import RichRoute
from filo2x.engine.rich.solution import RichSolution

NEW_ROUTE: Final = -2  # stands for a slot when a move opens a new route


@final
class BestMove:
    """A `BestMove` evaluates candidate moves exactly, and remembers the best one.

    The caller writes the new routes into `draft_a` and `draft_b`, and calls `offer`. In a repair,
    the best move has the lowest cost for each unit of excess that it removes. Otherwise it lowers
    the penalised cost most.
    """

    def __init__(self, solution: RichSolution) -> None:
        vehicle, num_stops = solution.problem.vehicle_types[0], solution.problem.num_stops
        self.solution = solution
        self.draft_a, self.draft_b = RichRoute(vehicle, num_stops), RichRoute(vehicle, num_stops)
        # The best move's routes.
        self.best_a, self.best_b = RichRoute(vehicle, num_stops), RichRoute(vehicle, num_stops)
        self.is_repair = False  # whether moves are ranked as repairs
        # A move's change in cost (penalised, unless in a repair) must be below this.
        self.bound = 0.0
        self.ratio = HUGE  # a repair's cost per unit of excess removed must be below this
        self.slot_a: i64 = NONE  # the slot for `best_a`; `NONE` while there is no best move
        self.slot_b: i64 = NONE  # the slot for `best_b`, or `NEW_ROUTE`, or `NONE`
        self.dropped: i64 = NONE  # a stop that the best move leaves unserved, or `NONE`

    def reset(self, is_repair: bool, bound: float) -> None:
        """Forget the best move, and from now on take only moves that cost less than `bound`.

        With `is_repair`, a move must reduce the excess (the weighted constraint violations), its
        cost leaves out penalties, and the lowest cost per unit of excess removed wins. Otherwise
        the lowest change in penalised cost wins.
        """
        self.is_repair, self.bound, self.ratio, self.slot_a = is_repair, bound, HUGE, NONE

    def offer(self, route: RichRoute, slot_b: i64, dropped: i64) -> None:
        """Evaluate the drafts as one move, and remember it if it is the best so far.

        The drafts are the new routes that the caller has written; this adds their end nodes.
        `draft_a` replaces `route`. `draft_b` replaces the route in `slot_b`; it is a further route
        if that is `NEW_ROUTE`, and unused if that is `NONE`. `dropped` is a stop that the move
        leaves unserved, or `NONE`. A new best move tightens `bound`, and its drafts are swapped
        with `best_a` and `best_b`. In a repair, the best move has the lowest cost per unit of
        constraint violation removed, and one that removes none is ignored. Otherwise the best has
        the lowest change in penalised cost.
        """
        solution, evaluator = self.solution, self.solution.evaluator
        draft_a, draft_b = self.draft_a, self.draft_b
        draft_a.close()
        evaluator.evaluate(draft_a)
        cost, excess = draft_a.cost - route.cost, draft_a.excess - route.excess
        if slot_b != NONE:
            draft_b.close()
            evaluator.evaluate(draft_b)
            cost, excess = cost + draft_b.cost, excess + draft_b.excess
        if slot_b >= 0:
            route_b = solution.routes[slot_b]
            cost, excess = cost - route_b.cost, excess - route_b.excess
        if dropped != NONE:
            cost += solution.prize_scale * solution.problem.prize[dropped]
        if self.is_repair:
            if excess > -1e-9 * route.excess or cost >= min(self.bound, -excess * self.ratio):
                return
            self.ratio = cost / -excess
            self.bound = min(self.bound, max(0.0, self.ratio * route.excess))
        elif cost + evaluator.penalty * excess < self.bound:
            self.bound = cost + evaluator.penalty * excess
        else:
            return
        self.slot_a, self.slot_b, self.dropped = route.slot, slot_b, dropped
        self.draft_a, self.best_a = self.best_a, draft_a
        self.draft_b, self.best_b = self.best_b, draft_b

    def apply(self) -> None:
        """Apply to the solution the best move that was offered since `reset`. There must be one.

        It replaces one or two routes, and may open a route or leave a stop unserved.
        """
        solution, slot_b = self.solution, self.slot_b
        if self.dropped != NONE:
            solution.unserve(self.dropped)
        solution.replace(self.slot_a, self.best_a)
        if slot_b == NEW_ROUTE:
            slot_b = solution.open_route(self.best_b.vehicle).slot
        if slot_b != NONE:
            solution.replace(slot_b, self.best_b)
