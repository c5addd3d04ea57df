"""Bringing a plan's routes into line with links: another solver's change, or a whole plan."""

from typing import final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.batch import EDIT_WORDS
from filo2x.engine.common.buffers import Boxed, Marks, Stack, unboxed
from filo2x.engine.rich.links import END, RELOAD_MASK, RELOAD_SHIFT, UNSERVED, VEHICLE_SHIFT
from filo2x.engine.rich.problem import NONE
from filo2x.engine.rich.solution import Plan


@final
class Replayer:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.relinked = Stack()
        self.heads = Stack()  # the stops that may begin a route
        self.seen = Marks(plan.problem.stops)
        self.no_edits = Stack()

    def become(self, state: Boxed) -> None:
        """Replace all routes. They may break rules, and be more than the fleet has."""
        own, links = self.plan.links, unboxed(state)
        for stop in range(len(links)):
            if own[stop] != links[stop]:
                own[stop] = links[stop]
                self.relinked.push(stop)
        self._rebuild()
        self._keep()

    def revert(self, edits: vec[i64], start: i64, end: i64) -> None:
        """Take back the edits that the plan has had last."""
        for at in range(start, end, EDIT_WORDS):
            self.relinked.push(edits[at])
        self._unlink(edits, start, end)
        self._rebuild()
        self._keep()

    def apply(self, edits: vec[i64], start: i64, end: i64, most_rise: float) -> bool:
        """Make a change that was made on an older plan, or leave no trace of it.

        It must find the links that it expects, and do about as well as it did there.
        """
        plan, links = self.plan, self.plan.links
        for at in range(start, end, EDIT_WORDS):
            stop = edits[at]
            if links[stop] != edits[at + 1]:
                self._unlink(edits, start, at)
                self.relinked.size = 0
                return False
            links[stop] = edits[at + 2]
            self.relinked.push(stop)
        if self._rebuild() and plan.count <= plan.max_routes:
            rank = plan.rank_rise()
            if (rank < 0 and not plan.faulty) or (rank == 0 and plan.rise() <= most_rise):
                self._keep()
                return True
        self._unlink(edits, start, end)
        plan.undo()
        return False

    def _unlink(self, edits: vec[i64], start: i64, end: i64) -> None:
        links = self.plan.links
        for at in range(end - EDIT_WORDS, start - 1, -EDIT_WORDS):
            links[edits[at]] = edits[at + 1]

    def _keep(self) -> None:
        self.plan.keep(self.no_edits)  # which stays empty: the links are already the routes'

    def _rebuild(self) -> bool:
        """Return whether the links make routes, within the fleet, and with no two alternatives."""
        plan, problem, relinked, heads = self.plan, self.plan.problem, self.relinked, self.heads
        missing: i64 = 0  # stops that no route reaches are on a subtour
        heads.size = 0
        for index in range(relinked.size):
            stop = relinked.items[index]
            slot = plan.slots[stop]
            heads.push(stop)
            if slot != NONE and plan.routes[slot] is plan.originals[slot]:
                route = plan.routes[slot]
                heads.push(route.nodes[1])
                missing += route.stops
                plan.blank(slot, route.vehicle)
        for index in range(relinked.size):
            stop = relinked.items[index]
            if plan.links[stop] == UNSERVED and plan.slots[stop] != NONE:
                plan.unserve(stop)
                missing -= 1
        is_sound = True
        for index in range(relinked.size):
            stop = relinked.items[index]
            if plan.links[stop] != UNSERVED and plan.slots[stop] == NONE:
                is_sound = is_sound and plan.served_rival(stop) == NONE
                plan.serve(stop, 0)  # until its route is known
                missing += 1
        relinked.size = 0
        self.seen.clear()
        reused, emptied = i64(0), plan.touched.size
        for index in range(heads.size):
            stop = heads.items[index]
            number = (plan.links[stop] >> VEHICLE_SHIFT) - 1
            if number >= 0 and self.seen.add(stop):
                vehicle = problem.vehicles[number]
                if reused < emptied:
                    route = plan.blank(plan.touched.items[reused], vehicle)
                    reused += 1
                else:
                    route = plan.open(vehicle)
                while stop != END:
                    link = plan.links[stop]
                    route.add(stop)
                    if link >> RELOAD_SHIFT & RELOAD_MASK:
                        route.add(problem.stops + (link >> RELOAD_SHIFT & RELOAD_MASK) - 1)
                    stop = link & END
                    missing -= 1
        for index in range(plan.touched.size):
            route = plan.routes[plan.touched.items[index]]
            route.close()
            plan.update(route)
        for index in range(plan.touched.size):
            vehicle = plan.routes[plan.touched.items[index]].vehicle
            is_sound = is_sound and plan.used[vehicle.number] <= vehicle.count
        return is_sound and missing == 0
