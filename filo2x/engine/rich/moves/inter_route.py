"""Moves between routes: first to remove overloads, and then to lower the cost."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks, Stack
from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.constants import IDLE_TYPES, MOST_MOVES
from filo2x.engine.rich.links import END
from filo2x.engine.rich.moves.move_search import MoveSearch
from filo2x.engine.rich.problem import NONE
from filo2x.engine.rich.route import Route
from filo2x.engine.rich.solution import Plan
from filo2x.engine.rich.tuning import Tuning


@final
class BetweenRoutes:
    def __init__(self, plan: Plan, rng: Rng, tuning: Tuning) -> None:
        problem = plan.problem
        self.plan = plan
        self.rng = rng
        self.search = MoveSearch(plan)
        self.repair_width: i64 = min(i64(tuning.repair_width), problem.degree)
        self.width: i64 = min(i64(tuning.move_width), problem.degree)
        self.tolerance = 1e-7 * tuning.arc
        self.queue = Stack()
        self.is_queued = Marks(problem.stops)

    def repair_capacity(self, ceiling: float) -> bool:
        """Unload the routes that the changes have overloaded.

        Return False once the plan's rise, but for its penalties, must pass the ceiling.
        """
        plan, problem, search = self.plan, self.plan.problem, self.search
        penalty, index, moves = plan.evaluator.penalty, i64(0), i64(0)
        while index < plan.touched.size and moves < MOST_MOVES:
            slot = plan.touched.items[index]
            route = plan.routes[slot]
            index += 1
            if route.size <= route.vehicle.room or route.excess <= plan.originals[slot].excess:
                continue
            bound = ceiling - (plan.rise() - penalty * plan.excess_rise())
            search.reset(True, bound)
            self._scan_vehicles(route)
            for at in range(i64(1), route.last):
                search.scan(plan, problem, route, at, self.repair_width)
            if search.best.slot != NONE:
                search.best.apply()
                index, moves = 0, moves + 1
            elif penalty * (route.excess - plan.originals[slot].excess) > bound:
                return False
        return True

    def improve(self) -> None:
        """Descend around the arcs that are new, and around those that this makes."""
        plan, problem, search, queue = self.plan, self.plan.problem, self.search, self.queue
        queue.size = 0
        self.is_queued.clear()
        for index in range(plan.touched.size):
            route = plan.routes[plan.touched.items[index]]
            for at in range(i64(1), route.last):
                following = route.nodes[at + 1] if at + 1 < route.last else i64(END)
                if plan.links[route.nodes[at]] & END != following:
                    self._enqueue_around(route, at + 1)
        self.rng.shuffle(queue.items, queue.size)
        at, moves = i64(0), i64(0)
        while at < queue.size and moves < MOST_MOVES:
            stop = queue.items[at]
            at += 1
            self.is_queued.discard(stop)
            if plan.slots[stop] != NONE:
                route, position = plan.route_of(stop), plan.positions[stop]
                search.reset(False, -self.tolerance)
                search.scan(plan, problem, route, position, self.width)
                if search.best.slot != NONE:
                    self._enqueue_changes(search.best.best_one)
                    self._enqueue_changes(search.best.best_two)
                    search.best.apply()
                    moves += 1

    def _scan_vehicles(self, route: Route) -> None:
        problem, idle = self.plan.problem, self.plan.idle
        at = self.rng.below(idle.size)
        for _step in range(min(idle.size, i64(IDLE_TYPES))):
            at = at + 1 if at + 1 < idle.size else i64(0)
            vehicle = problem.vehicles[idle.items[at]]
            if vehicle.room > route.vehicle.room:
                self.search.scan_vehicle(problem, route, vehicle)

    def _enqueue_changes(self, draft: Route) -> None:
        """Queue the ends of the arcs that a draft has, and the plan has not."""
        plan = self.plan
        for at in range(i64(2), draft.last):
            tail, head = draft.nodes[at - 1], draft.nodes[at]
            apart = plan.positions[tail] - plan.positions[head]
            if plan.slots[tail] != plan.slots[head] or apart * apart != 1:
                self._enqueue_around(draft, at)

    def _enqueue_around(self, route: Route, at: i64) -> None:
        for position in range(at - 1, at + 1):
            node = route.nodes[position]
            if node < route.first_depot and self.is_queued.add(node):
                self.queue.push(node)
