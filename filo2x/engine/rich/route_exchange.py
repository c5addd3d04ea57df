"""Routes of another plan take the place of those that they overlap most."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Stack
from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.moves.ruin import Ruin
from filo2x.engine.rich.problem import NONE, VehicleType
from filo2x.engine.rich.solution import Plan


@final
class Graft:
    def __init__(self, plan: Plan, rng: Rng, ruin: Ruin) -> None:
        self.plan = plan
        self.rng = rng
        self.ruin = ruin
        self.own_slots: i64 = len(plan.routes)  # the new routes get later ones

    def run(self, routes: list[list[int]], vehicles: list[int]) -> None:
        """The stops that this displaces are left pending in the ruin."""
        plan, problem, ruin = self.plan, self.plan.problem, self.ruin
        most_routes = plan.count if problem.counts_routes else plan.max_routes
        ruin.begin()
        for nodes in routes:
            for node in nodes:
                self._remove_with_rivals(node)
        ruin.purge()
        for index in range(plan.touched.size):
            slot = plan.touched.items[index]
            if self._share_left(slot) < 0.5:
                self._give_up(slot)
        for index in range(len(routes)):
            self._add(routes[index], problem.vehicles[vehicles[index]], most_routes)
        plan.keep(Stack())

    def _remove_with_rivals(self, node: i64) -> None:
        problem = self.plan.problem
        if node < problem.stops:
            self.ruin.remove(node)
            rival = self.plan.served_rival(problem.request[node])
            if rival != NONE:
                self.ruin.remove(rival)

    def _add(self, nodes: list[int], vehicle: VehicleType, most_routes: i64) -> None:
        plan, number = self.plan, vehicle.number
        if plan.used[number] >= vehicle.count:
            self._give_up(self._weakest(number))
        if plan.count >= most_routes:
            self._give_up(self._weakest(NONE))
        if plan.may_open(vehicle):
            route = plan.open(vehicle)
            for node in nodes:
                route.add(node)
                if node < plan.problem.stops:
                    plan.serve(node, route.slot)
            route.close()
            plan.update(route)

    def _share_left(self, slot: i64) -> float:
        return float(self.plan.routes[slot].stops) / float(self.plan.originals[slot].stops)

    def _weakest(self, number: i64) -> i64:
        """Return, of the plan's own routes of a type or of any, the one that has lost most."""
        weakest, least = i64(NONE), 2.0
        for slot in range(self.own_slots):
            route = self.plan.routes[slot]
            if route.stops and (number == NONE or route.vehicle.number == number):
                share = self._share_left(slot) + 1e-6 * self.rng.uniform()
                if share < least:
                    weakest, least = slot, share
        return weakest

    def _give_up(self, slot: i64) -> None:
        if slot != NONE:
            route = self.plan.routes[slot]
            self.ruin.remove_range(route, 1, route.last)
            self.ruin.purge()
