"""The vehicles that are left, and the sentinels that new routes take."""

from typing import Final, final

from librt.vecs import extend, vec
from mypy_extensions import i64, u8

from filo2x.engine.core.buffers import Stack, filled
from filo2x.engine.core.problem import Problem

_SPARE_ROUTES: Final = 1000


@final
class Fleet:
    """A sentinel keeps its kind of vehicle for good, so an undo never has to change one."""

    def __init__(self, problem: Problem, successors: vec[i64]) -> None:
        depot, kinds = problem.depot, len(problem.kinds)
        used = filled(kinds, 0)
        # An unlimited fleet still gets a bound, far from binding, to size the buffers by.
        bound: i64 = _SPARE_ROUTES
        for successor in successors:
            bound += 2 * i64(successor >= depot) + i64(successor < 0)
            if successor >= depot:
                used[successor - depot] += 1
        self.problem = problem
        self.route_limit: i64 = min(problem.fleet, bound)
        self.left = filled(kinds, 0)  # for each kind; negative if too many are out
        self.floor = filled(kinds, 0)  # of `left` within a replay, which the sentinels suffice for
        self.slots: i64 = 0
        for kind in range(kinds):
            share = min(self.route_limit, 2 * used[kind] + 50 + 2 * bound // kinds)
            self.left[kind] = min(problem.kinds[kind].count, share)
            self.floor[kind] = -max(used[kind], self.left[kind])
            self.slots += 2 - 2 * self.floor[kind]
        problem.slots = extend(problem.slots[:3], filled(3 * self.slots, 0))
        self.spares = [Stack() for _ in range(kinds)]  # every empty route, and some filled since
        self.is_listed = vec[u8]([0] * (self.slots + 1))
        self.end: i64 = depot + 1

    def is_exhausted(self, kind: i64) -> bool:
        return self.left[kind] <= self.floor[kind]

    def take(self, route: i64) -> None:
        self.left[self.problem.kind_at(route)] -= 1

    def release(self, route: i64) -> None:
        kind, slot = self.problem.kind_at(route), route - self.problem.depot
        self.left[kind] += 1
        if not self.is_listed[slot]:
            self.is_listed[slot] = 1
            self.spares[kind].push(route)

    def spare(self, size: vec[i64], kind: i64) -> i64:
        spares, depot = self.spares[kind], self.problem.depot
        while spares.size:
            top = spares.size - 1
            route = spares.items[top]
            if size[route] == 0:
                return route
            self.is_listed[route - depot] = 0
            spares.size = top
        route = self.end
        self.end = route + 1
        self.is_listed[route - depot] = 1
        slots, at, vehicle = self.problem.slots, 3 * (route - depot), self.problem.kinds[kind]
        slots[at], slots[at + 1], slots[at + 2] = kind, vehicle.start, vehicle.end
        spares.push(route)
        return route
