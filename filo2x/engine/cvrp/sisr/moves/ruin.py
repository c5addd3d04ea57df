"""This module is the ruin step: the string removal of Christiaens and Vanden Berghe (2020)."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Stack
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.sisr.constants import MAX_ADDRESSES, MEAN_REMOVED, REMOVAL_REACH
from filo2x.engine.cvrp.sisr.tuning import SisrTuning
from filo2x.engine.cvrp.solution import CvrpSolution


@final
class SisrRuin:
    """A `SisrRuin` removes customers from the solution, and collects them in `removed`."""

    def __init__(self, solution: CvrpSolution, rng: Rng, tuning: SisrTuning) -> None:
        self.solution = solution
        self.rng = rng
        self.removed = Stack()  # the customers that the recreate is to insert
        self.routes = Stack()  # the routes that lost a string; `solution.marks` holds them too
        self.gaps = Stack()  # the vertex that followed each removed string
        self.max_string_length: i64 = tuning.max_string_length  # in customers
        # SISR's bound on the number of strings, which gives a mean of `MEAN_REMOVED` customers.
        self.max_strings = 4.0 * MEAN_REMOVED / (1.0 + float(tuning.max_string_length)) - 1.0

    def run(self, seed: i64) -> None:
        """Start a new ruin, and remove one string from each of a few routes near `seed`.

        A string is a run of consecutive customers. If many customers share addresses, half of the
        ruins remove whole addresses. `removed` (the customers), `routes` and `gaps` (the vertex
        after each string) are refilled, and `solution.marks` then holds the ruined routes.
        """
        solution, problem, rng = self.solution, self.solution.problem, self.rng
        routes = self.routes
        routes.size = 0
        self.removed.size = 0
        self.gaps.size = 0
        solution.marks.clear()
        by_address = len(problem.addresses) > 0 and rng.coin()
        num_strings = 1 + i64(int(rng.uniform() * self.max_strings))
        customer = seed
        rank: i64 = 0
        while True:
            route = solution.route[customer]
            if route != solution.depot and solution.marks.add(route):
                routes.push(route)
                if by_address:
                    self._remove_addresses(problem, solution, customer)
                else:
                    self._remove_string(solution, rng, customer)
            if routes.size == num_strings or rank == problem.num_neighbors:
                break
            customer = problem.neighbor(seed, rank)
            rank += 1

    def _remove_addresses(
        self, problem: CvrpProblem, solution: CvrpSolution, customer: i64
    ) -> None:
        """Remove a string around `customer` that covers a few whole addresses.

        An address is a location that several customers may share. They gain from a move only if all
        of them move. The string spans at most `MAX_ADDRESSES` addresses, and is cut short at `4 *
        REMOVAL_REACH` customers. Its customers are added to `removed`.
        """
        first = last = customer
        length: i64 = 1
        ahead = self.rng.below(MAX_ADDRESSES)
        behind = self.rng.below(ahead + 1)
        ahead -= behind
        while length < 2 * REMOVAL_REACH and solution.succ[last] < solution.depot:
            following = solution.succ[last]
            ahead -= i64(problem.addresses[following] != problem.addresses[last])
            if ahead < 0:
                break
            last, length = following, length + 1
        while length < 4 * REMOVAL_REACH and solution.pred[first] < solution.depot:
            previous = solution.pred[first]
            behind -= i64(problem.addresses[previous] != problem.addresses[first])
            if behind < 0:
                break
            first, length = previous, length + 1
        self.remove(solution, first, length)

    def _remove_string(self, solution: CvrpSolution, rng: Rng, customer: i64) -> None:
        """Remove a string of random length that spans `customer` from that customer's route.

        About half of the strings are split: a run of customers in their middle stays in the route,
        and may include `customer`. The others are added to `removed`.
        """
        route = solution.route[customer]
        size = solution.size[route]
        length = 1 + rng.below(min(size, self.max_string_length))
        preserved: i64 = 0  # at its largest, the route loses only its two ends
        if 1 < length < size and rng.coin():
            preserved = min(size - length, i64(REMOVAL_REACH))
            if rng.below(4):
                preserved = 1 + rng.below(preserved)
        first = last = customer
        remaining = length + preserved - 1
        behind = rng.below(remaining + 1)
        while remaining > behind and solution.succ[last] != route:
            last = solution.succ[last]
            remaining -= 1
        while remaining and solution.pred[first] != route:
            first = solution.pred[first]
            remaining -= 1
        if preserved:
            ahead = 1 + rng.below(length - 1)
            first = self.remove(solution, first, ahead)
            for _step in range(preserved):
                first = solution.succ[first]
            length -= ahead
        self.remove(solution, first, length)

    def remove(self, solution: CvrpSolution, first: i64, length: i64) -> i64:
        """Remove `length` consecutive customers from `first` on, and return the vertex after them.

        The customers are added to `removed`, and that vertex to `gaps`.
        """
        removed = self.removed
        items = removed.reserve(length)
        last = after = first
        for index in range(removed.size, removed.size + length):
            items[index] = after
            last, after = after, solution.succ[after]
        removed.size += length
        solution.remove(first, last)
        self.gaps.push(after)
        return after
