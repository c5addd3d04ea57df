"""Fitting the loads into a fleet with almost no room to spare: bin packing, with little regard for
distance."""

from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.core import rules
from filo2x.engine.core.buffers import Stack, filled
from filo2x.engine.core.insertion import Insertion
from filo2x.engine.core.packed import NO_LIMIT
from filo2x.engine.core.rng import Rng
from filo2x.engine.core.solution import Solution

_ITEMS: Final = 12  # dealt anew in one step, from three routes
_UPHILL: Final = 30  # one in so many steps that add to the overload is taken


@final
class Packer:
    """A step fills two routes as full as any subset of a few customers can, and gives a third the
    rest. That gathers the spare room, and the overload, in ever fewer routes, until they meet.
    """

    def __init__(self, solution: Solution, rng: Rng) -> None:
        self.solution = solution
        self.rng = rng
        self.insertion = Insertion(solution)
        self.overloaded = Stack()  # and some that no longer are
        self.routes = filled(3, 0)
        self.rooms = filled(3, 0)  # once the items are out
        self.items = Stack()
        self.members = Stack()
        self.sums = filled(1 << _ITEMS, 0)  # by subset of the items

    def run(self, steps: i64, give_up: Callable[[], bool]) -> bool:
        """Serve everyone, and return whether all loads then came to fit."""
        solution, overloaded = self.solution, self.overloaded
        if solution.routes < 3:
            return False
        for customer in range(solution.depot):
            if solution.route[customer] == solution.depot:
                self._move(customer, self._light_route())
                overloaded.push(solution.route[customer])
        for step in range(steps):
            solution.commit()
            if not overloaded.size:
                return True
            if step & 63 == 0 and give_up():
                break
            at = self.rng.below(overloaded.size)
            if self._excess(overloaded.items[at]):
                self._step(overloaded.items[at])
            else:
                overloaded.items[at] = overloaded.items[overloaded.size - 1]
                overloaded.size -= 1
        return False

    def _excess(self, route: i64) -> i64:
        return max(i64(0), rules.overload(self.solution.problem, self.solution.load[route]))

    def _light_route(self) -> i64:
        solution = self.solution
        best = solution.depot
        while best == solution.depot or self.rng.below(8):
            route = solution.route[self.rng.below(solution.depot)]
            if solution.load[route] < solution.load[best]:
                best = route
        return best

    def _step(self, heavy: i64) -> None:
        solution, rng, routes, items = self.solution, self.rng, self.routes, self.items
        problem = solution.problem
        near = problem.neighbor(solution.succ[heavy], rng.below(problem.degree))
        routes[0], routes[1], routes[2] = heavy, self._light_route(), solution.route[near]
        if routes[0] == routes[1] or routes[0] == routes[2] or routes[1] == routes[2]:
            return
        rng.shuffle(routes, 3)
        items.size = 0
        before: i64 = 0
        for at in range(i64(3)):
            before += self._excess(routes[at])
            self.rooms[at] = self._take_items(routes[at], (_ITEMS - items.size) // (3 - at))
        sums = self.sums
        for index in range(items.size):
            for subset in range(i64(1) << index):
                sums[subset | 1 << index] = sums[subset] + problem.demand[items.items[index]]
        everything = (1 << items.size) - 1
        first = self._fullest(everything, self.rooms[0])
        second = self._fullest(everything ^ first, self.rooms[1])
        after = max(i64(0), sums[everything ^ first ^ second] - self.rooms[2])
        after += max(i64(0), -self.rooms[0]) + max(i64(0), -self.rooms[1])
        if after > before and rng.below(_UPHILL):
            return
        was_overloaded = self._excess(routes[2]) > 0
        for index in range(items.size):
            at = 0 if first >> index & 1 else 2 - (second >> index & 1)
            self._move(items.items[index], routes[at])
        if not was_overloaded:
            self.overloaded.push(routes[2])

    def _take_items(self, route: i64, most: i64) -> i64:
        """Add a few of a route's customers to the items; return the room that it has without."""
        solution, members = self.solution, self.members
        members.size = 0
        vertex = solution.succ[route]
        while vertex != route:
            members.push(vertex)
            vertex = solution.succ[vertex]
        self.rng.shuffle(members.items, members.size)
        room = -rules.overload(solution.problem, solution.load[route])
        for index in range(min(most, members.size)):
            self.items.push(members.items[index])
            room += solution.problem.demand[members.items[index]]
        return room

    def _fullest(self, allowed: i64, room: i64) -> i64:
        """The subset with the greatest load that fits; of equals, any."""
        sums, subset = self.sums, allowed
        best: i64 = 0
        ties: i64 = 0
        while subset:
            if sums[best] <= sums[subset] <= room:
                ties = 1 + ties * i64(sums[subset] == sums[best])
                if self.rng.below(ties) == 0:
                    best = subset
            subset = (subset - 1) & allowed
        return best

    def _move(self, customer: i64, route: i64) -> None:
        solution, insertion = self.solution, self.insertion
        if solution.route[customer] != route:
            if solution.route[customer] != solution.depot:
                solution.remove(customer, customer)
            insertion.reset(NO_LIMIT)
            insertion.offer_route(solution.problem, solution, customer, route)
            solution.insert(customer, insertion.before)
