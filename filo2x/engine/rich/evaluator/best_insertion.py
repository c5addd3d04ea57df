"""This module keeps the cheapest insertion of a request that has been found.

These names recur, all in units of penalised cost:

    delta       what an insertion adds to the solution, or the part of that computed so far
    base_delta  the part that is the same at every position, such as a fixed cost or a prize
    min_delta   `base_delta` plus the penalty for the excess that no position avoids
"""

from typing import Final

from mypy_extensions import i64

from filo2x.engine.rich.constants import SHORT_ROUTE, SHORTLIST_SIZE
from filo2x.engine.rich.evaluator.evaluator import Evaluator
from filo2x.engine.rich.evaluator.shortlist import MAX_ENTRIES, Shortlist
from filo2x.engine.rich.problem import HUGE, NONE, RichProblem
from filo2x.engine.rich.route import RichRoute

# A bound that allows any insertion but one that violates a hard rule: it is above every real cost,
# and below `HARD_PENALTY` times any excess.
ANY_COST: Final = 1e24


class BestInsertion:
    """A `BestInsertion` holds the cheapest insertion among all that are offered since `reset`.

    An insertion puts one node before a position. It may put a second node before the same or a
    later position: a pickup and its delivery, or a stop and a reload in either order.

    Each candidate is estimated in constant time. Where the estimate may be too low, the most
    promising candidates of each route go on a shortlist and are then evaluated exactly. With
    `trusts_estimates`, only the best of all is evaluated, by `confirm`, which is mostly enough.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        problem = evaluator.problem
        self.evaluator = evaluator
        self.draft = RichRoute(problem.vehicle_types[0], problem.num_stops)  # a scratch route

        # The best insertion so far.
        self.delta = HUGE  # what it adds to the penalised cost, less `credit`
        # The request that it inserts, or `NONE` if no insertion has been found.
        self.request: i64 = NONE
        self.route = self.draft  # the route that it changes
        self.node: i64 = NONE  # the first new node
        self.position: i64 = 0  # `node` goes before this position
        self.second_node: i64 = NONE  # the second new node, or `NONE`
        # `second_node` goes before this position of the unchanged route.
        self.second_position: i64 = 0
        self.is_drafted = False  # whether `draft` is its route with the insertion made, evaluated
        self.is_estimate = False  # whether `delta` is only a lower bound, for `confirm` to check

        # The state of the scan.
        self.blink: i64 = NONE  # a position to skip, as in SISR, or `NONE`; set by the caller
        self.takes_first_fit = False  # whether a shortlist ends at its first acceptable insertion
        self.trusts_estimates = False  # whether to skip the shortlists, until `confirm` is called
        self.shortlist = Shortlist()  # the candidates in the current route
        # The true `delta`, while a full shortlist lowers `delta` to prune the scan.
        self.saved_delta = HUGE
        # What serving the next request earns, such as its prize; set by the caller.
        self.discount = 0.0
        # `discount`, plus the overload penalty that `ignores_demand` waives on the current route.
        self.credit = 0.0
        self.best_credit = 0.0  # that of the best insertion

    def reset(self, bound: float) -> None:
        """Forget the best insertion. From now on, accept only those that add less than `bound`."""
        self.delta, self.request = bound, NONE
        self.is_estimate = self.is_drafted = False

    def confirm(self, bound: float) -> bool:
        """End `trusts_estimates`, and return whether the best insertion costs what was estimated.

        Estimates are lower bounds, so it is then truly the best. Otherwise the caller must repeat
        its offers. They have to beat its exact cost, or else `bound`, the argument of `reset`.
        """
        self.trusts_estimates = False
        if not self.is_estimate:
            return True
        estimate, self.is_estimate, self.credit = self.delta, False, self.best_credit
        self.delta = self._exact_delta(
            self.route, self.node, self.position, self.second_node, self.second_position
        )
        if self.delta >= bound:
            self.reset(bound)
            return False
        self.is_drafted = True
        return self.delta <= estimate + 1e-9 * abs(self.draft.cost)

    def apply(self, route: RichRoute) -> None:
        """Insert the nodes of the best insertion into `route`, a writable copy of `self.route`."""
        if self.second_node != NONE:
            route.insert(self.second_position, self.second_node)
        route.insert(self.position, self.node)

    def max_useful_warp(
        self, problem: RichProblem, evaluator: Evaluator, route: RichRoute, min_delta: float
    ) -> float:
        """Return the most time warp that an insertion into a route can have and still be the best.

        `min_delta` is the least that the insertion adds, apart from its arcs and time warp.
        """
        budget = min(self.delta, 1e25) - min_delta - route.vehicle.arc_rate * problem.min_detour
        return (budget / evaluator.penalty + route.excess) / problem.tw_penalty

    def add_candidate(
        self,
        route: RichRoute,
        estimate: float,
        bound: float,
        node: i64,
        pos: i64,
        second: i64,
        second_pos: i64,
    ) -> None:
        """Put an insertion on the shortlist, ranked by `estimate`, to be evaluated exactly later.

        `node` goes before position `pos`, and the node `second`, unless it is `NONE`, before
        `second_pos`. `bound` is a lower bound on what the insertion adds. Once the list is full,
        `delta` drops to the worst estimate on it, so that the scan skips candidates that would not
        get on the list.
        """
        if self.trusts_estimates:
            request = node if node < route.first_depot else second
            self.set_best(route, request, node, pos, second, second_pos, bound)
            self.is_estimate = True
            return
        shortlist = self.shortlist
        if not shortlist.size:
            self.saved_delta = self.delta
            is_short = route.last <= SHORT_ROUTE
            shortlist.max_size = i64(MAX_ENTRIES) if is_short else i64(SHORTLIST_SIZE)
        shortlist.add(estimate, bound, node, pos, second, second_pos)
        if shortlist.size == shortlist.max_size:
            self.delta = min(self.delta, shortlist.estimates[shortlist.size - 1])

    def evaluate_shortlist(self, route: RichRoute, request: i64) -> None:
        """Evaluate exactly each shortlisted insertion that may beat the best, and empty the list.

        First `delta`, the cost to beat, is reset to `saved_delta`, its value before the listing.
        Each insertion is evaluated on a copy of the route, and recorded if it is the best so far.
        """
        shortlist = self.shortlist
        self.delta = self.saved_delta
        for index in range(shortlist.size):
            if shortlist.bounds[index] >= self.delta:
                continue
            node, pos = shortlist.nodes[index], shortlist.positions[index]
            second, second_pos = shortlist.second_nodes[index], shortlist.second_positions[index]
            delta = self._exact_delta(route, node, pos, second, second_pos)
            if delta < self.delta:
                self.set_best(route, request, node, pos, second, second_pos, delta)
                if self.takes_first_fit:
                    break
        shortlist.size = 0

    def _exact_delta(
        self, route: RichRoute, node: i64, pos: i64, second: i64, second_pos: i64
    ) -> float:
        """Evaluate an insertion on `draft`, and return what it adds to the penalised cost."""
        draft, self.is_drafted = self.draft, False
        draft.begin_from(route, pos)
        draft.add(node)
        if second != NONE:
            draft.extend(route, pos, second_pos)
            draft.add(second)
        draft.extend(route, max(pos, second_pos), route.last)
        draft.close()
        self.evaluator.evaluate(draft)
        delta = draft.cost - route.cost - self.credit
        return delta + self.evaluator.penalty * (draft.excess - route.excess)

    def set_best(
        self,
        route: RichRoute,
        request: i64,
        node: i64,
        pos: i64,
        second: i64,
        second_pos: i64,
        delta: float,
    ) -> None:
        """Record an insertion as the best so far. `delta` is what it adds to the penalised cost.

        `node` goes before position `pos` of `route`, and the node `second`, unless it is `NONE`,
        before `second_pos`.
        """
        self.delta, self.request, self.route = delta, request, route
        self.is_estimate, self.is_drafted, self.best_credit = False, False, self.credit
        self.node, self.position = node, pos
        self.second_node, self.second_position = second, second_pos
