"""This module applies moves between routes, to remove overloads or to lower the cost."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.batch import EDIT_WORDS
from filo2x.engine.common.buffers import Marks, Stack
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.insertion import NOWHERE, CvrpInsertion
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.replay import record_change
from filo2x.engine.cvrp.sisr.constants import MAX_SCANS, MAX_TRANSFERS, MIN_REPAIR_SHARE
from filo2x.engine.cvrp.sisr.moves.move_search import IMPROVE, REPAIR, TRANSFER, SisrMoveSearch
from filo2x.engine.cvrp.sisr.tuning import SisrTuning
from filo2x.engine.cvrp.solution import CvrpSolution


@final
class SisrInterRouteSearch:
    """A `SisrInterRouteSearch` repeatedly applies the best move that `SisrMoveSearch` finds.

    All customers must be served when it runs.
    """

    def __init__(self, solution: CvrpSolution, rng: Rng, tuning: SisrTuning) -> None:
        self.solution = solution
        self.rng = rng
        self.search = SisrMoveSearch(solution)
        self.insertion = CvrpInsertion(solution)
        # `repair_capacity` and `improve` search this many neighbours of each customer.
        num_neighbors = solution.problem.num_neighbors
        self.repair_neighbors: i64 = min(i64(tuning.repair_neighbors), num_neighbors)
        self.improve_neighbors: i64 = min(i64(tuning.improve_neighbors), num_neighbors)
        self.edits = Stack()  # scratch space for the edits since the checkpoint
        self.queue = Stack()  # the customers that `improve` is to scan
        self.marks = Marks(solution.depot)  # marks the queued customers

    def repair_capacity(self, max_cost: i64) -> bool:
        """Remove all overloads caused since the checkpoint, and return whether that worked.

        No move may take the solution's cost above `max_cost`, and none is made at a vertex in
        `search.fixed`, which is emptied afterwards. After False, the moves made so far stay in the
        solution.
        """
        solution, problem, search = self.solution, self.solution.problem, self.search
        transfers: i64 = 0
        offset, is_stuck = solution.route_checkpoint, False
        while offset < solution.route_log_size and not is_stuck:  # the log grows with each move
            customer = solution.route_log[offset]
            route = solution.route[customer]
            offset += 2
            while rules.excess_load(problem, solution.load[route]) > 0 and not is_stuck:
                self._find_repair(problem, solution, route, max_cost - solution.cost + 1)
                if search.kind == NOWHERE and solution.num_routes == solution.route_limit:
                    transfers += 1
                    if transfers <= MAX_TRANSFERS:
                        self._find_last_resort(problem, solution, route)
                is_stuck = search.kind == NOWHERE
                if not is_stuck:
                    search.apply(solution)
        search.fixed.clear()
        return not is_stuck

    def _find_repair(
        self, problem: CvrpProblem, solution: CvrpSolution, route: i64, bound: i64
    ) -> None:
        """Leave in `search` the best move that lowers a route's overload for less than `bound`.

        It must remove a fair share of the overload, since repairs in tiny steps are slow and seldom
        end well. A new route is tried for the first and the last customer, and for the others if no
        move is found.
        """
        search, overload = self.search, rules.excess_load(problem, solution.load[route])
        search.reset(REPAIR, bound)
        min_removed = 1 + i64(int(MIN_REPAIR_SHARE * float(overload - 1)))
        search.scan_overloaded(problem, solution, route, self.repair_neighbors, min_removed)
        if solution.num_routes < solution.route_limit:
            customer, tries_all = solution.succ[route], search.kind < 0
            self._offer_new_route(customer)
            if not tries_all:
                customer = solution.pred[solution.pred[route]]
            while solution.succ[customer] != route:
                customer = solution.succ[customer]
                self._offer_new_route(customer)

    def _find_last_resort(self, problem: CvrpProblem, solution: CvrpSolution, route: i64) -> None:
        """Go on from a failed `_find_repair`, where no route can be opened.

        This looks at all neighbours for a repair of any size. If there is none, it looks for a move
        that transfers overload to another route, and fixes the customer that it moves there.
        """
        search = self.search
        search.scan_overloaded(problem, solution, route, problem.num_neighbors, 1)
        if search.kind == NOWHERE:
            search.reset(TRANSFER, search.bound)
            search.scan_overloaded(problem, solution, route, self.repair_neighbors, 1)
            if search.kind != NOWHERE:
                search.fixed.add(search.i)

    def _offer_new_route(self, customer: i64) -> None:
        """Offer to `search` the move of a customer to a new route of its own.

        `search` records the move if a vehicle is free, the new route keeps the length limit, and
        the move beats the best so far. The move is not applied.
        """
        solution, problem, insertion = self.solution, self.solution.problem, self.insertion
        after = solution.succ[customer]
        gain = solution.arc_cost[customer] + solution.arc_cost[after]
        gain -= problem.cost(solution.pred[customer], after)
        insertion.reset(min(self.search.bound + gain, i64(NO_LIMIT)))
        insertion.offer_new_route(customer)
        if insertion.before != NOWHERE and problem.demand[customer]:
            delta, demand = insertion.delta - gain, problem.demand[customer]
            self.search.offer_relocation(customer, insertion.before, delta, demand, demand)

    def improve(self) -> None:
        """Apply improving moves around each arc added since the checkpoint or by these moves.

        The moves are relocate, SWAP*, 2-opt* and 2-opt, and none of them overloads a route. At most
        `MAX_SCANS` customers are scanned.
        """
        solution, problem, search = self.solution, self.solution.problem, self.search
        edits, queue = self.edits, self.queue
        edits.size = 0
        queue.size = 0
        self.marks.clear()
        record_change(solution, edits)
        for index in range(i64(0), edits.size, EDIT_WORDS):
            head_index = index + 2
            self._enqueue(edits.items[index])
            self._enqueue(edits.items[head_index])
        self.rng.shuffle(queue.items, queue.size)
        index = 0
        while index < min(queue.size, i64(MAX_SCANS)):
            customer = queue.items[index]
            index += 1
            self.marks.discard(customer)
            search.reset(IMPROVE, -problem.tolerance)
            search.scan_improvements(problem, solution, customer, self.improve_neighbors)
            if search.kind != NOWHERE:
                self._enqueue_around(search.i)
                self._enqueue_around(search.j)
                search.apply(solution)

    def _enqueue_around(self, vertex: i64) -> None:
        """Queue a vertex, its predecessor and its successor for scanning.

        `improve` looks for moves at the queued vertices. Depots and those queued already are
        skipped.
        """
        self._enqueue(vertex)
        self._enqueue(self.solution.pred[vertex])
        self._enqueue(self.solution.succ[vertex])

    def _enqueue(self, vertex: i64) -> None:
        """Queue a vertex for scanning, unless it is a depot or is queued already."""
        if vertex < self.solution.depot and self.marks.add(vertex):
            self.queue.push(vertex)
