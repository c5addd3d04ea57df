"""Local search, with the moves that string removal cannot imitate.

2-opt:    i [a..j] b             becomes    i [j..a] b
tails:    ..i [a..]   ..b [j..]  becomes    ..i [j..]   ..b [a..]
split:    ..i [a..]   [..j] b..  becomes    ..i [j..]   [..a] b..
"""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks, Stack
from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.constants import DESCENT_NEIGHBORS, IDLE_TYPES, MOST_SCANS
from filo2x.engine.rich.evaluator.evaluator import Evaluator
from filo2x.engine.rich.problem import NONE, Problem, VehicleType
from filo2x.engine.rich.route import Route
from filo2x.engine.rich.solution import Plan


@final
class Descent:
    """A move is first estimated by its arcs, and then priced in full before it is made."""

    def __init__(self, plan: Plan, rng: Rng, arc: float) -> None:
        problem = plan.problem
        self.plan = plan
        self.rng = rng
        self.evaluator = plan.evaluator
        self.tolerance = 1e-7 * arc
        self.queue = Stack()
        self.is_queued = Marks(problem.stops)
        self.one = Route(problem.vehicles[0], problem.stops)
        self.other = Route(problem.vehicles[0], problem.stops)

    def run(self, stops: Stack) -> None:
        """Improve around some stops, and around the arcs that this makes."""
        plan, problem, queue = self.plan, self.plan.problem, self.queue
        queue.size = 0
        self.is_queued.clear()
        for index in range(stops.size):
            self._enqueue(stops.items[index])
        at: i64 = 0
        while at < min(queue.size, i64(MOST_SCANS)):
            stop = queue.items[at]
            at += 1
            self.is_queued.discard(stop)
            if plan.slots[stop] != NONE and self._scan(plan, problem, self.evaluator, stop):
                self._enqueue(stop)

    def _enqueue(self, node: i64) -> None:
        if node < self.plan.problem.stops and self.is_queued.add(node):
            self.queue.push(node)

    def _scan(self, plan: Plan, problem: Problem, evaluator: Evaluator, stop: i64) -> bool:
        """Try to give a stop a shorter arc than one that it has; return whether a move was made."""
        route, i = plan.route_of(stop), plan.positions[stop]
        table, place, after = route.vehicle.cost_table, route.places[i], i + 1
        row, is_faulty = stop * problem.degree, route.excess > 0.0
        evaluator.work += 2 * DESCENT_NEIGHBORS
        for at in range(row, row + min(i64(DESCENT_NEIGHBORS), problem.degree)):
            neighbor = i64(problem.neighbors[at])
            slot, j = plan.slots[neighbor], plan.positions[neighbor]
            if slot == NONE:
                continue
            there = problem.place[neighbor]
            leads = is_faulty or problem.arc(table, place, there) < route.arcs[after]
            follows = is_faulty or problem.arc(table, there, place) < route.arcs[i]
            if not (leads or follows):
                continue
            if slot == route.slot:
                if leads and self._reverse(problem, route, min(i, j) + 1, max(i, j) + 1):
                    return True
                if follows and self._reverse(problem, route, min(i, j), max(i, j)):
                    return True
                continue
            other = plan.routes[slot]
            if leads and self._swap_tails(problem, route, i, other, j):
                return True
            if follows and self._swap_tails(problem, other, j, route, i):
                return True
            if problem.may_reverse:
                if leads and self._split(problem, route, i, other, j):
                    return True
                if follows and self._split(problem, route, i - 1, other, j - 1):
                    return True
        return False

    def _reverse(self, problem: Problem, route: Route, start: i64, end: i64) -> bool:
        """Drive the positions from `start` up to `end` backwards, if that pays."""
        table, places, last = route.vehicle.cost_table, route.places, end - 1
        arcs = problem.arc(table, places[start - 1], places[last]) - route.arcs[start]
        arcs += problem.arc(table, places[start], places[end]) - route.arcs[end]
        gain = self.evaluator.penalty * route.excess - route.vehicle.arc_rate * arcs
        if start >= last or gain <= self.tolerance:
            return False
        if gain <= self.evaluator.penalty * self.evaluator.least_excess_of_turn(route, start, last):
            return False
        draft = self.one
        draft.begin(route.vehicle)
        draft.copy(route, 1, start)
        draft.copy_reversed(route, start, end)
        draft.copy(route, end, route.last)
        if not self._pays(route, draft):
            return False
        self._enqueue_around(route, start)
        self._enqueue_around(route, end)
        self.plan.replace(route.slot, draft)
        return True

    def _swap_tails(self, problem: Problem, route: Route, i: i64, other: Route, j: i64) -> bool:
        evaluator, a, b = self.evaluator, i + 1, j - 1
        table, rate = route.vehicle.cost_table, route.vehicle.arc_rate
        gain = rate * (route.arcs[a] - problem.arc(table, route.places[i], other.places[j]))
        head = other.places[other.last] if a == route.last else route.places[a]
        if a == route.last and b == 0:
            gain += other.vehicle.fixed_cost
        else:
            gain -= other.vehicle.arc_rate * problem.arc(
                other.vehicle.cost_table, other.places[b], head
            )
        gain += other.vehicle.arc_rate * other.arcs[j]
        gain += evaluator.penalty * (route.excess + other.excess) - self.tolerance
        if gain > 0.0:
            gain -= evaluator.penalty * evaluator.least_excess_of_tails(route, i, other, j)
        if gain <= 0.0 or gain <= evaluator.penalty * evaluator.least_excess_of_tails(
            other, b, route, a
        ):
            return False
        self.one.begin(route.vehicle)
        self.one.copy(route, 1, a)
        self.one.copy(other, j, other.last)
        self.other.begin(other.vehicle)
        self.other.copy(other, 1, j)
        self.other.copy(route, a, route.last)
        return self._exchange(route, a, other, j)

    def _split(self, problem: Problem, route: Route, i: i64, other: Route, j: i64) -> bool:
        evaluator, a, b, table = self.evaluator, i + 1, j + 1, route.vehicle.cost_table
        arcs = problem.arc(table, route.places[i], other.places[j]) - route.arcs[a]
        arcs += problem.arc(table, route.places[a], other.places[b]) - other.arcs[b]
        size = route.sizes[i] + other.sizes[j]
        excess = evaluator.least_excess_of_size(route.vehicle, size) - route.excess - other.excess
        excess += evaluator.least_excess_of_size(other.vehicle, route.size + other.size - size)
        if route.vehicle.arc_rate * arcs + evaluator.penalty * excess >= -self.tolerance:
            return False
        self.one.begin(route.vehicle)
        self.one.copy(route, 1, a)
        self.one.copy_reversed(other, 1, b)
        self.other.begin(other.vehicle)
        self.other.copy_reversed(route, a, route.last)
        self.other.copy(other, b, other.last)
        return self._exchange(route, a, other, b)

    def _exchange(self, route: Route, at: i64, other: Route, other_at: i64) -> bool:
        """Replace two routes, which were cut before these positions, if their drafts pay."""
        evaluator, one, two = self.evaluator, self.one, self.other
        one.close()
        two.close()
        evaluator.price(one)
        evaluator.price(two)
        excess = (one.excess - route.excess) + (two.excess - other.excess)
        cost = one.cost + two.cost - route.cost - other.cost
        if cost + evaluator.penalty * excess >= -self.tolerance:
            return False
        self._enqueue_around(route, at)
        self._enqueue_around(other, other_at)
        self.plan.replace(route.slot, one)
        self.plan.replace(other.slot, two)
        return True

    def _pays(self, route: Route, draft: Route) -> bool:
        draft.close()
        self.evaluator.price(draft)
        excess = self.evaluator.penalty * (draft.excess - route.excess)
        return draft.cost - route.cost + excess < -self.tolerance

    def _enqueue_around(self, route: Route, at: i64) -> None:
        self._enqueue(route.nodes[at - 1])
        self._enqueue(route.nodes[at])

    def review_vehicle(self, slot: i64) -> None:
        """Give a route the best of a few idle types of vehicle, if that pays."""
        plan, problem, evaluator = self.plan, self.plan.problem, self.evaluator
        idle = plan.idle
        route = plan.routes[slot]
        if not route.stops:
            return
        best, last = route.vehicle, route.last - 1
        inner = route.driven[last] - route.driven[1]
        least = evaluator.penalty * route.excess + self._driving(problem, best, route, inner)
        at = self.rng.below(idle.size)
        for _step in range(min(idle.size, i64(IDLE_TYPES))):
            at = at + 1 if at + 1 < idle.size else i64(0)
            vehicle = problem.vehicles[idle.items[at]]
            value = evaluator.penalty * evaluator.least_excess_of_size(vehicle, route.size)
            value += self._driving(problem, vehicle, route, inner)
            if value < least - self.tolerance:
                best, least = vehicle, value
        if best is not route.vehicle:
            self.one.begin(best)
            self.one.copy(route, 1, route.last)
            if self._pays(route, self.one):
                plan.replace(slot, self.one)

    @staticmethod
    def _driving(problem: Problem, vehicle: VehicleType, route: Route, inner: float) -> float:
        """Estimate a route's cost on some vehicle, given the arcs between its stops."""
        inner += problem.arc(vehicle.cost_table, problem.place[vehicle.start], route.places[1])
        last = route.places[route.last - 1]
        inner += problem.arc(vehicle.cost_table, last, problem.place[vehicle.end])
        return vehicle.fixed_cost + vehicle.arc_rate * inner

    def review_reloads(self, slot: i64) -> None:
        """Drop each reload that does not pay. In a faulty route, try one at a random position."""
        plan, draft = self.plan, self.one
        route = plan.routes[slot]
        for at in range(route.last - 2, 1, -1):
            if route.nodes[at] >= route.first_depot:
                draft.begin(route.vehicle)
                draft.copy(route, 1, at)
                draft.copy(route, at + 1, route.last)
                if self._pays(route, draft):
                    plan.replace(slot, draft)
                    route = plan.routes[slot]
        depots = route.vehicle.reload_depots
        if route.stops > 1 and len(depots) and (route.excess > 0.0 or self.rng.below(8) == 0):
            at = 2 + self.rng.below(route.last - 2)
            draft.begin(route.vehicle)
            draft.copy(route, 1, at)
            draft.add(depots[self.rng.below(len(depots))])
            draft.copy(route, at, route.last)
            if self._pays(route, draft):
                plan.replace(slot, draft)
