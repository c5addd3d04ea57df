"""This module is the recreate step: greedy insertion of customers, with an early abort."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Stack
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.insertion import NOWHERE, CvrpInsertion, draw_sisr_order
from filo2x.engine.cvrp.packed import INFINITE_COST
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.sisr import constants
from filo2x.engine.cvrp.sisr.moves.ruin import SisrRuin
from filo2x.engine.cvrp.sisr.tuning import SisrTuning
from filo2x.engine.cvrp.solution import CvrpSolution


@final
class SisrRecreate:
    """A `SisrRecreate` inserts customers one by one, each at the cheapest position that it tries.

    Where vehicles are nearly full, few routes have room, and all their positions are tried. Where
    that would take too long, only the likely positions are tried: beside the customer's neighbours,
    in the gaps that the ruin left, and beside the depot in the ruined routes.

    The `_offer` methods only look for positions, and `insertion` remembers the best of them.
    """

    def __init__(self, solution: CvrpSolution, rng: Rng, tuning: SisrTuning) -> None:
        self.solution = solution
        self.rng = rng
        self.insertion = CvrpInsertion(solution)
        self.candidates = Stack()  # the ruined routes, and then other routes that may have room
        self.fitting = Stack()  # scratch space for the candidates that have room for one customer
        # The load by which an insertion may exceed capacity.
        self.max_overload: i64 = tuning.insertion_overload
        # The cost that such an insertion must save to be preferred.
        self.overload_penalty: i64 = int(0.5 * tuning.typical_arc_cost)
        self.scan_positions = tuning.scan_positions  # see `SisrTuning`
        self.max_positions: i64 = 0  # in this run, the most positions for a scan of whole routes
        self.lists_all = False  # whether `candidates` includes every route that has room
        # The most neighbours beside which a customer is tried.
        max_neighbors = i64(constants.MAX_INSERTION_NEIGHBORS)
        self.num_neighbors: i64 = min(max_neighbors, solution.problem.num_neighbors)

    def run(self, ruin: SisrRuin, max_cost: i64, may_overload: bool) -> bool:
        """Reinsert the ruin's customers; return False once one has no position within `max_cost`.

        Each goes to the cheapest position tried. `max_cost` limits the cost of the whole solution.
        After False, the remaining customers stay unserved. With `may_overload`, a route may exceed
        its capacity by `max_overload`, and the caller must repair it.

        If `max_cost` is `INFINITE_COST`, the first customer may go to a random position. This helps
        where arcs are missing or one-way: insertions that make a good route together can each be
        bad alone.
        """
        solution, problem, insertion = self.solution, self.solution.problem, self.insertion
        rng, removed = self.rng, ruin.removed
        insertion.sort(removed, draw_sisr_order(rng), rng)
        self._list_routes(problem, solution, ruin)
        # The limit is at least `scan_positions`, and sometimes far above it.
        self.max_positions = i64(int(self.scan_positions / rng.uniform()))
        previous: i64 = NOWHERE
        for index in range(removed.size):
            customer = removed.items[index]
            insertion.reset(max_cost - solution.cost + 1)
            if max_cost >= INFINITE_COST and index == 0 and rng.coin():
                self._offer_random(problem, solution, customer)
            if insertion.before == NOWHERE:
                self._offer_positions(problem, solution, ruin, customer)
            if len(problem.addresses) and previous != NOWHERE:
                if solution.load[solution.route[previous]] <= rules.max_load_for(problem, customer):
                    insertion.offer(problem, solution, customer, previous)
            if may_overload:
                self._offer_overloads(problem, solution, customer)
            before = insertion.before
            if before == NOWHERE:
                return False
            if solution.succ[before] == before and solution.marks.add(before):  # a new route
                self.candidates.push(before)
            solution.insert(customer, before)
            previous = customer
        return True

    def _offer_positions(
        self, problem: CvrpProblem, solution: CvrpSolution, ruin: SisrRuin, customer: i64
    ) -> None:
        """Offer a customer a new route, and the positions worth trying in routes that have room.

        The candidate routes (the ruined ones, and others with room) are scanned whole if they have
        at most `max_positions` positions. If they have more, only some of their ends and the gaps
        that the ruin left are tried. The positions beside the customer's neighbours are tried as
        well, except when a whole scan has covered every route with room. The best position is kept
        in `insertion`. Sometimes the position before one random neighbour is forbidden, which is
        SISR's blink.
        """
        insertion, rank = self.insertion, self.rng.below(constants.BLINK_PERIOD)
        insertion.forbidden = NOWHERE
        if rank < problem.num_neighbors:
            insertion.forbidden = problem.neighbor(customer, rank)
        insertion.offer_new_route(customer)
        scanned = self._offer_routes(problem, solution, customer)
        if not (scanned and self.lists_all):
            self._offer_beside_neighbors(problem, solution, customer, 0)
        if not scanned:
            self._offer_gaps_and_ends(problem, solution, ruin, customer)

    def _offer_random(self, problem: CvrpProblem, solution: CvrpSolution, customer: i64) -> None:
        """Offer a customer a new route, or a position beside a random neighbour with room.

        Only one position is drawn, and `insertion` keeps it if it is feasible and cheap enough. A
        new route is drawn if the neighbour is unserved, and otherwise once in 8 times. If the
        neighbour's route has no room, nothing is offered.
        """
        head = customer
        if self.num_neighbors:
            head = problem.neighbor(customer, self.rng.below(self.num_neighbors))
        if solution.route[head] == solution.depot or self.rng.below(8) == 0:
            self.insertion.offer_new_route(customer)
        elif solution.load[solution.route[head]] <= rules.max_load_for(problem, customer):
            head = head if self.rng.coin() else solution.succ[head]
            self.insertion.offer(problem, solution, customer, head)

    def _list_routes(self, problem: CvrpProblem, solution: CvrpSolution, ruin: SisrRuin) -> None:
        """Fill `candidates` with the ruined routes, and others with room for a removed customer.

        With up to `FEW_ROUTES` routes, all are checked, and `lists_all` is set. With more, only
        `SAMPLED_ROUTES` consecutive ones are checked, from a random start.
        """
        candidates, is_ruined = self.candidates, solution.marks
        candidates.size = 0
        for index in range(ruin.routes.size):
            candidates.push(ruin.routes.items[index])
        max_load: i64 = 0
        for index in range(ruin.removed.size):
            customer = ruin.removed.items[index]
            max_load = max(max_load, rules.max_load_for(problem, customer))
        num_slots = solution.routes_end - solution.depot - 1
        route = solution.depot + 1 + self.rng.below(num_slots)
        self.lists_all = solution.num_routes <= constants.FEW_ROUTES
        num_checked = num_slots if self.lists_all else min(num_slots, i64(constants.SAMPLED_ROUTES))
        for _step in range(num_checked):
            route += 1
            if route == solution.routes_end:
                route -= num_slots
            if solution.load[route] <= max_load and solution.size[route]:
                if not is_ruined.has(route):
                    candidates.push(route)

    def _offer_routes(self, problem: CvrpProblem, solution: CvrpSolution, customer: i64) -> bool:
        """Offer a customer every position of the candidate routes that have room, and return True.

        The candidates are the ruined routes, and others that `_list_routes` found. If those with
        room have more than `max_positions` positions, offer nothing and return False. One random
        route may be skipped, which is SISR's blink. The best position is kept in `insertion`.
        """
        candidates, insertion = self.candidates, self.insertion
        max_load = rules.max_load_for(problem, customer)
        fitting = self.fitting.reserve(candidates.size)
        count: i64 = 0
        positions: i64 = 0
        for index in range(candidates.size):
            route = candidates.items[index]
            fitting[count] = route
            size = solution.size[route] * i64(solution.load[route] <= max_load)
            positions += size
            count += min(size, i64(1))
        if positions > self.max_positions:
            return False
        solution.work += positions + 4 * count
        skipped = self.rng.below(constants.BLINK_PERIOD)
        for index in range(count):
            if index != skipped:
                insertion.offer_route(problem, solution, customer, fitting[index])
        return True

    def _offer_gaps_and_ends(
        self, problem: CvrpProblem, solution: CvrpSolution, ruin: SisrRuin, customer: i64
    ) -> None:
        """Offer a customer the ruin's gaps, and both ends of the first few candidate routes.

        A gap is where the ruin removed a string. The routes are the ruined ones, and up to
        `SAMPLED_ROUTES` others. Routes without room are skipped, and the best position is kept in
        `insertion`.
        """
        insertion, max_load = self.insertion, rules.max_load_for(problem, customer)
        # With symmetric costs, the triangle inequality makes a detour at least twice the cost to
        # either end of its arc, less twice the arc's cost. Otherwise those costs are taken as 0.
        to_depot = problem.cost(customer, solution.depot) * i64(problem.symmetric)
        for index in range(min(self.candidates.size, ruin.routes.size + constants.SAMPLED_ROUTES)):
            route = self.candidates.items[index]
            if solution.load[route] <= max_load and solution.size[route]:
                first, last = solution.succ[route], solution.pred[route]
                if 2 * (to_depot - solution.arc_cost[route]) < insertion.delta:
                    insertion.offer_beside(problem, solution, customer, route, last, to_depot)
                if 2 * (to_depot - solution.arc_cost[first]) < insertion.delta:
                    insertion.offer_beside(problem, solution, customer, first, first, to_depot)
        for index in range(ruin.gaps.size):
            head = ruin.gaps.items[index]
            route = solution.route[head]
            if solution.load[route] <= max_load and head != route:
                cost, tail = (
                    problem.cost(customer, head) * i64(problem.symmetric),
                    solution.pred[head],
                )
                if 2 * (cost - solution.arc_cost[head]) < insertion.delta:
                    insertion.offer_beside(problem, solution, customer, head, tail, cost)

    def _offer_overloads(self, problem: CvrpProblem, solution: CvrpSolution, customer: i64) -> None:
        """Offer a customer the positions beside its neighbours, allowing an overload.

        Such a position must beat the best position so far by `overload_penalty`. For that, the
        penalty is taken off `insertion.delta` if there is a position already. The load may exceed
        the capacity by up to `max_overload`.
        """
        insertion = self.insertion
        insertion.delta -= self.overload_penalty * i64(insertion.before != NOWHERE)
        self._offer_beside_neighbors(problem, solution, customer, self.max_overload)

    def _offer_beside_neighbors(
        self, problem: CvrpProblem, solution: CvrpSolution, customer: i64, overload: i64
    ) -> None:
        """Offer a customer the positions just before and after each of its nearest neighbours.

        A route may end up to `overload` above its capacity. After `MIN_INSERTION_NEIGHBORS`
        neighbours, the search stops at the first neighbour that is too far away to be likely to
        beat the best position. The best position is kept in `insertion`.
        """
        insertion, max_load = self.insertion, rules.max_load_for(problem, customer) + overload
        row = customer * problem.num_neighbors
        solution.work += 60
        for entry in range(row, row + self.num_neighbors):
            distance = problem.neighbor_costs[entry]
            if entry >= row + constants.MIN_INSERTION_NEIGHBORS:
                if distance - (distance >> 2) > insertion.delta:
                    break
            neighbor = i64(problem.neighbors[entry])
            route = solution.route[neighbor]
            if solution.load[route] > max_load:
                continue
            # An arc whose other end is nearer to the customer has been offered already. So the
            # detour is at least twice `distance` minus the arc's cost.
            bound = 2 * distance - insertion.delta
            if solution.arc_cost[neighbor] > bound:
                tail = solution.pred[neighbor]
                insertion.offer_beside(problem, solution, customer, neighbor, tail, distance)
            head = solution.succ[neighbor]
            if solution.arc_cost[head] > bound:
                insertion.offer_beside(problem, solution, customer, head, head, distance)
