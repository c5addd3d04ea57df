"""A step of bin packing, for a fleet with almost no room to spare."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Stack, filled, zeros
from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.constants import REPACKED
from filo2x.engine.rich.moves.recreate import Recreate
from filo2x.engine.rich.moves.ruin import Ruin
from filo2x.engine.rich.problem import NONE
from filo2x.engine.rich.route import Route
from filo2x.engine.rich.solution import Plan


@final
class Repack:
    """A step fills two routes as full as any subset of a few stops can, and gives a third the
    rest. That gathers the spare room, and the overload, in ever fewer routes, until they meet.
    """

    def __init__(self, plan: Plan, rng: Rng, ruin: Ruin, recreate: Recreate) -> None:
        self.plan = plan
        self.rng = rng
        self.ruin = ruin
        self.recreate = recreate
        self.slots = filled(3, 0)
        self.rooms = zeros(3)  # once the items are out
        self.items = Stack()
        self.members = Stack()
        self.sums = zeros(1 << REPACKED)  # by subset of the items

    def run(self, heavy: Route) -> None:
        """Deal out stops of a route, of a light one, and of one near the first."""
        plan, problem, rng, slots, items = (
            self.plan,
            self.plan.problem,
            self.rng,
            self.slots,
            self.items,
        )
        near = plan.slots[problem.neighbor(heavy.nodes[1], rng.below(problem.degree))]
        slots[0], slots[1], slots[2] = heavy.slot, self._light_route(), near
        if near == NONE or slots[0] == slots[1] or slots[0] == near or slots[1] == near:
            return
        rng.shuffle(slots, 3)
        items.size = 0
        for at in range(i64(3)):
            route = plan.routes[slots[at]]
            self.rooms[at] = self._take_items(route, (REPACKED - items.size) // (3 - at))
        sums = self.sums
        for index in range(items.size):
            for subset in range(i64(1) << index):
                sums[subset | 1 << index] = sums[subset] + problem.size[items.items[index]]
        plan.evaluator.work += 1 << items.size
        everything = (1 << items.size) - 1
        first = self._fullest(everything, self.rooms[0])
        second = self._fullest(everything ^ first, self.rooms[1])
        for index in range(items.size):
            at = 0 if first >> index & 1 else 2 - (second >> index & 1)
            stop = items.items[index]
            if plan.slots[stop] != slots[at]:
                self.ruin.remove(stop)
                self.ruin.purge()
                self.recreate.insert_into(plan.routes[slots[at]], problem.request[stop])

    def _light_route(self) -> i64:
        plan, active = self.plan, self.plan.active
        best, most = i64(NONE), 0.0
        while best == NONE or self.rng.below(8):
            route = plan.routes[active.items[self.rng.below(active.size)]]
            if best == NONE or route.vehicle.room - route.size > most:
                best, most = route.slot, route.vehicle.room - route.size
        return best

    def _take_items(self, route: Route, most: i64) -> float:
        """Add a few of a route's stops to the items; return the room that it has without."""
        problem, members = self.plan.problem, self.members
        members.size = 0
        for at in range(i64(1), route.last):
            if route.nodes[at] < problem.stops:
                members.push(route.nodes[at])
        self.rng.shuffle(members.items, members.size)
        room = route.vehicle.room - route.size
        for index in range(min(most, members.size)):
            self.items.push(members.items[index])
            room += problem.size[members.items[index]]
        return room

    def _fullest(self, allowed: i64, room: float) -> i64:
        """Return the largest subset that fits; of equals, any."""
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
