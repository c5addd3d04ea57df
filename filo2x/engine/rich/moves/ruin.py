"""This module is the ruin step: the string removal of Christiaens and Vanden Berghe (2020)."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks, Stack
from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.constants import (
    MAX_ADDRESS_STOPS,
    MAX_PRESERVED,
    SHORT_STRING,
    UNSERVED_NEIGHBORS,
)
from filo2x.engine.rich.evaluator.evaluator import HARD_PENALTY
from filo2x.engine.rich.problem import NONE, RichProblem
from filo2x.engine.rich.route import RichRoute
from filo2x.engine.rich.solution import RichSolution
from filo2x.engine.rich.tuning import RichTuning


@final
class RichRuin:
    """A `RichRuin` removes stops from the solution, and collects their requests in `pending`.

    Call `begin`, then the methods that remove stops, and then `update_routes`. A removed stop
    counts as unserved at once, but stays in its route's array until `update_routes`.
    """

    def __init__(self, solution: RichSolution, rng: Rng, tuning: RichTuning) -> None:
        self.solution = solution
        self.rng = rng
        self.pending = Stack()  # the requests that the recreate is to insert
        # Marks those requests and their alternatives.
        self.is_pending = Marks(solution.problem.num_stops)
        self.ruined_slots = Stack()  # of the routes that have lost stops since `update_routes`
        self.is_ruined = Marks(0)  # marks those slots
        self.max_string_length: i64 = tuning.max_string_length  # in stops
        self.small_ruin_share = tuning.small_ruin_share
        # SISR's bound on the number of strings, which gives the tuned mean of removed stops.
        self.max_strings = 4.0 * tuning.mean_removed / (1.0 + float(tuning.max_string_length)) - 1.0

    def begin(self) -> None:
        """Start a new ruin, with no pending requests."""
        self.pending.size = 0
        self.is_pending.clear()

    def update_routes(self) -> None:
        """Take the removed stops out of their routes' arrays, and evaluate those routes again.

        A route can lose its feasibility with its stops, as when it keeps only backhauls. If the
        rules are hard, no single insertion is accepted then. So a short one is emptied.
        """
        solution, index = self.solution, i64(0)
        while index < self.ruined_slots.size:
            slot = self.ruined_slots.items[index]
            index += 1
            solution.drop_unserved(slot)
            self.is_ruined.discard(slot)
            route = solution.routes[slot]
            if route.insertion_may_reduce_excess and route.num_stops <= 2 * self.max_string_length:
                if (
                    solution.evaluator.penalty == HARD_PENALTY
                    and not solution.originals[slot].excess
                ):
                    self.remove_range(route, 1, route.last)
        self.ruined_slots.size = 0
        self.is_ruined.clear()

    def remove_strings(self, seed: i64) -> None:
        """Remove one string of consecutive stops from each of a few routes near `seed`.

        Their requests are added to `pending`. The caller must call `update_routes` afterwards.
        """
        solution, problem, rng = self.solution, self.solution.problem, self.rng
        max_length, max_strings = self.max_string_length, self.max_strings
        if rng.uniform() < self.small_ruin_share:
            max_length, max_strings = min(max_length, i64(SHORT_STRING)), 2.0
        max_routes = self.ruined_slots.size + 1 + i64(int(rng.uniform() * max_strings))
        self.is_ruined.reserve(len(solution.routes))
        by_address = len(problem.address) > 0 and rng.coin()
        stop = seed
        for rank in range(problem.num_neighbors + 1):
            slot = solution.slots[stop]
            if slot != NONE and not self.is_ruined.has(slot):
                position = solution.positions[stop]
                self._remove_string(
                    problem, solution.routes[slot], position, max_length, by_address
                )
            if self.ruined_slots.size >= max_routes or rank == problem.num_neighbors:
                break
            stop = problem.neighbor(seed, rank)

    def remove_nearest(self, seed: i64, count: i64) -> None:
        """Remove `seed` and its nearest `count` neighbours.

        Their requests are added to `pending`. The caller must call `update_routes` afterwards.
        """
        problem = self.solution.problem
        for rank in range(i64(-1), min(count, problem.num_neighbors)):
            self.remove(seed if rank < 0 else problem.neighbor(seed, rank))

    def add_unserved(self, seed: i64, count: i64) -> None:
        """Add to `pending` the insertable requests at `seed` and its `count` nearest neighbours.

        `pending` lists the requests to insert. A request is insertable if it is unserved, is not
        known to be unserviceable, and has no served alternative.
        """
        solution, problem = self.solution, self.solution.problem
        for rank in range(i64(-1), min(count, problem.num_neighbors)):
            stop = seed if rank < 0 else problem.neighbor(seed, rank)
            if solution.slots[stop] == NONE and solution.is_insertable(problem.request[stop]):
                self._add_pending(problem, problem.request[stop])

    def add_some_unserved(self, seed: i64) -> None:
        """Add to `pending` the unserved requests at `seed` and a random number of neighbours.

        `pending` lists the requests to insert. Nothing happens if the problem has no optional
        requests and none is unserved.
        """
        if self.solution.missed_weight or self.solution.problem.has_optional:
            self.add_unserved(seed, self.rng.below(UNSERVED_NEIGHBORS))

    def _remove_string(
        self,
        problem: RichProblem,
        route: RichRoute,
        position: i64,
        max_length: i64,
        by_address: bool,
    ) -> None:
        """Remove from a route a string of up to `max_length` stops that spans `position`.

        About half of the strings are split: a run of stops in their middle is preserved. With
        `by_address` the string is not split, but extended to cover whole addresses. The removed
        requests are added to `pending`.
        """
        rng, size = self.rng, route.last - 1
        length = 1 + rng.below(min(size, max_length))
        preserved: i64 = 0  # at its largest, the route loses only its two ends
        if 1 < length < size and not by_address and rng.coin():
            preserved = min(size - length, i64(MAX_PRESERVED))
            if rng.below(4):
                preserved = 1 + rng.below(preserved)
        lowest = max(i64(1), position - length - preserved + 1)
        start = lowest + rng.below(min(position, size - length - preserved + 1) - lowest + 1)
        end = start + length + preserved
        if by_address:  # stops at one address gain from a move only if all of them move
            while position - start < MAX_ADDRESS_STOPS and _share_address(problem, route, start):
                start -= 1
            while end - position < MAX_ADDRESS_STOPS and _share_address(problem, route, end):
                end += 1
        gap = start + 1 + rng.below(length - 1) if preserved else end
        self.remove_range(route, start, gap)
        self.remove_range(route, gap + preserved, end)

    def empty_route(self, route: RichRoute) -> None:
        """Remove all stops of a route, add their requests to `pending`, and update the routes."""
        self.remove_range(route, 1, route.last)
        self.update_routes()

    def remove_range(self, route: RichRoute, start: i64, end: i64) -> None:
        """Remove the stops at the positions from `start` up to, but not including, `end`.

        Their requests are added to `pending`. The caller must call `update_routes` afterwards.
        Stops that a shipment or a precedence ties to them are removed too.
        """
        for position in range(start, end):
            self.remove(route.nodes[position])

    def remove(self, node: i64) -> None:
        """Remove a stop and all stops linked to it, and add their requests to `pending`.

        Linked stops are those that a shipment or precedences keep on one route, and the other parts
        of a split order. They count as unserved at once, but stay in their route's array until
        `update_routes`. A depot or an unserved stop is ignored.
        """
        solution, problem = self.solution, self.solution.problem
        if node >= problem.num_stops or solution.slots[node] == NONE:
            return
        self.is_ruined.reserve(len(solution.routes))
        stop, is_part = node, problem.may_split(node)
        while True:
            slot = solution.slots[stop]
            if slot != NONE:
                if self.is_ruined.add(slot):
                    self.ruined_slots.push(slot)
                solution.unserve(stop)
                self._add_pending(problem, problem.request[stop])
            stop = problem.next_part[stop] if is_part else problem.next_linked[stop]
            if stop == node:
                return

    def _add_pending(self, problem: RichProblem, request: i64) -> None:
        """Add a request to `pending`, unless it or one of its alternatives is there already."""
        if not self.is_pending.has(request):
            self.pending.push(request)
            while self.is_pending.add(request):
                request = problem.next_in_group[request]


def _share_address(problem: RichProblem, route: RichRoute, position: i64) -> bool:
    """Return whether the nodes at `position` and just before it are stops at the same address."""
    tail, head = route.nodes[position - 1], route.nodes[position]
    return max(tail, head) < problem.num_stops and problem.address[tail] == problem.address[head]
