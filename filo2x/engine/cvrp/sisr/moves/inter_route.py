"""This module applies moves between routes, to remove overloads or to lower the cost."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.batch import EDIT_WORDS
from filo2x.engine.common.buffers import Marks, Stack
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.insertion import NOWHERE, CvrpInsertion
from filo2x.engine.cvrp.replay import record_change
from filo2x.engine.cvrp.sisr.constants import MAX_SCANS, MAX_TRANSFERS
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
        # In `improve`, this marks the queued customers. In a repair, it marks the transferred ones.
        self.marks = Marks(solution.depot)

    def repair_capacity(self, max_cost: i64) -> bool:
        """Remove all overloads caused since the checkpoint, and return whether that worked.

        No move may take the solution's cost above `max_cost`. If no route can be opened and no
        nearby route has room, an overload is transferred to another route, up to `MAX_TRANSFERS`
        times. After False, the moves made so far stay in the solution.
        """
        solution, problem, search = self.solution, self.solution.problem, self.search
        self.marks.clear()
        transfers: i64 = 0
        offset = solution.route_checkpoint
        while offset < solution.route_log_size:  # the log grows as the repair moves customers
            customer = solution.route_log[offset]
            route = solution.route[customer]
            offset += 2
            while rules.excess_load(problem, solution.load[route]) > 0:
                self._scan_route(route, REPAIR, max_cost, self.repair_neighbors)
                if search.kind == NOWHERE and solution.num_routes == solution.route_limit:
                    transfers += 1
                    if transfers <= MAX_TRANSFERS:
                        self._scan_route(route, REPAIR, max_cost, problem.num_neighbors)
                        if search.kind == NOWHERE:
                            self._scan_route(route, TRANSFER, max_cost, self.repair_neighbors)
                            self.marks.add(search.i if search.kind != NOWHERE else customer)
                if search.kind == NOWHERE:
                    return False
                search.apply(solution)
        return True

    def _scan_route(self, route: i64, goal: i64, max_cost: i64, num_neighbors: i64) -> None:
        """Find the best move for `goal` among all customers of a route, and leave it in `search`.

        `goal` is REPAIR, to remove overload, or TRANSFER, to shift it to another route. TRANSFER
        skips the customers that this repair has transferred already. Each customer is tried with
        its `num_neighbors` nearest neighbours, and, if it has a demand and a vehicle is free, in a
        new route. The move may not take the solution's cost above `max_cost`, and is not applied.
        """
        solution, problem, search = self.solution, self.solution.problem, self.search
        search.reset(goal, max_cost - solution.cost + 1)
        customer = solution.succ[route]
        while customer != route:
            if goal != TRANSFER or not self.marks.has(customer):
                search.scan(problem, solution, customer, num_neighbors, self.marks)
                if problem.demand[customer] and solution.num_routes < solution.route_limit:
                    self._offer_new_route(customer)
            customer = solution.succ[customer]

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
        if insertion.before != NOWHERE:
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
            search.scan(problem, solution, customer, self.improve_neighbors, self.marks)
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
