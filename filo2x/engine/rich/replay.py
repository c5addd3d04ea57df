"""This module rebuilds a solution's routes from links: a whole solution, or a list of edits."""

from typing import final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.batch import EDIT_WORDS
from filo2x.engine.common.buffers import Boxed, Marks, Stack, unboxed
from filo2x.engine.rich.links import END, RELOAD_MASK, RELOAD_SHIFT, UNSERVED, VEHICLE_SHIFT
from filo2x.engine.rich.problem import NONE
from filo2x.engine.rich.solution import RichSolution


@final
class RichReplayer:
    """A `RichReplayer` changes one solution to match given links, such as another solver's edits.

    The solution must have no pending changes when a method is called, and has none afterwards.
    """

    def __init__(self, solution: RichSolution) -> None:
        self.solution = solution
        self.relinked = Stack()  # the stops whose links have changed since the routes were built
        self.first_stops = Stack()  # the stops that may be the first of a rebuilt route
        self.seen = Marks(solution.problem.num_stops)  # the first stops of the rebuilt routes
        self.no_edits = Stack()  # always empty; `keep` needs a stack to append to

    def load_solution(self, state: Boxed) -> None:
        """Replace the solution by the one whose links are `state`.

        A link is one integer for each stop, which encodes its successor, any reload, and the
        vehicle type at a route's first stop. Nothing is checked: the routes may be infeasible, or
        need more vehicles than the fleet has. The solution must have no pending changes, and has
        none afterwards.
        """
        current_links, new_links = self.solution.links, unboxed(state)
        for stop in range(len(new_links)):
            if current_links[stop] != new_links[stop]:
                current_links[stop] = new_links[stop]
                self._mark(stop)
        self._rebuild()
        self._keep()

    def revert(self, edits: vec[i64], start: i64, end: i64) -> None:
        """Take back the edits `edits[start:end]`, which must be the solution's latest changes.

        An edit is three integers: a stop, its old link (its encoded successor) and its new link.
        The solution must have no pending changes, and has none afterwards.
        """
        for offset in range(start, end, EDIT_WORDS):
            self._mark(edits[offset])
        self._restore_links(edits, start, end)
        self._rebuild()
        self._keep()

    def apply(self, edits: vec[i64], start: i64, end: i64, max_delta: float) -> bool:
        """Try the edits `edits[start:end]`, made on an older solution; return whether they stay.

        Each edit must find the link that it expects, and the new routes must be complete and within
        the fleet. Then the edits are kept if they improve the rank (the total importance of the
        unserved requests, then the number of routes if that is minimised) and all routes are
        feasible, or if they leave the rank equal and add at most `max_delta` to the penalised cost.
        Otherwise the solution stays as it was.

        An edit is three integers: a stop, its expected link (its encoded successor) and its new
        link.
        """
        solution, links = self.solution, self.solution.links
        for offset in range(start, end, EDIT_WORDS):
            stop = edits[offset]
            if links[stop] != edits[offset + 1]:
                self._restore_links(edits, start, offset)
                self.relinked.size = 0
                return False
            links[stop] = edits[offset + 2]
            self._mark(stop)
        if self._rebuild() and solution.num_routes <= solution.max_routes:
            rank_delta = solution.rank_delta()
            if (rank_delta < 0 and not solution.num_infeasible_routes) or (
                rank_delta == 0 and solution.penalised_delta() <= max_delta
            ):
                self._keep()
                return True
        self._restore_links(edits, start, end)
        solution.undo()
        return False

    def _mark(self, word: i64) -> None:
        """Add to `relinked` the stop whose link or units are at the index `word` of the links."""
        num_stops = self.solution.problem.num_stops
        self.relinked.push(word if word < num_stops else word - num_stops)

    def _restore_links(self, edits: vec[i64], start: i64, end: i64) -> None:
        """Restore the links, but not the routes, from before the edits in `edits[start:end]`.

        An edit is three integers: a stop, its old link (its encoded successor) and its new link.
        """
        links = self.solution.links
        for offset in range(end - EDIT_WORDS, start - 1, -EDIT_WORDS):
            links[edits[offset]] = edits[offset + 1]

    def _keep(self) -> None:
        """Accept the rebuilt routes, so that the solution's `undo` cannot take them back."""
        # No edit is appended, since the links already match the routes.
        self.solution.keep(self.no_edits)

    def _rebuild(self) -> bool:
        """Rebuild the routes of the relinked stops from the links, as a pending change.

        `relinked` lists the stops whose links, which encode their successors, have changed. Return
        whether the result is valid: every served stop is on a route, no rebuilt route's vehicle
        type is used too often, and no two alternatives are both served. This empties `relinked`.
        """
        solution, problem = self.solution, self.solution.problem
        relinked, first_stops = self.relinked, self.first_stops
        # Served stops that no rebuilt route has reached. Any left at the end are on a subtour.
        num_unreached: i64 = 0
        first_stops.size = 0
        for index in range(relinked.size):
            stop = relinked.items[index]
            slot = solution.slots[stop]
            first_stops.push(stop)
            if slot != NONE and solution.routes[slot] is solution.originals[slot]:
                route = solution.routes[slot]
                first_stops.push(route.nodes[1])
                num_unreached += route.num_stops
                solution.begin_route(slot, route.vehicle)
        for index in range(relinked.size):
            stop = relinked.items[index]
            if solution.links[stop] == UNSERVED and solution.slots[stop] != NONE:
                solution.unserve(stop)
                num_unreached -= 1
        is_valid = True
        for index in range(relinked.size):
            stop = relinked.items[index]
            if solution.links[stop] != UNSERVED and solution.slots[stop] == NONE:
                is_valid = is_valid and solution.served_alternative(stop) == NONE
                solution.serve(stop, 0)  # `update` sets the real slot below.
                num_unreached += 1
            if problem.may_split(stop):
                solution.load_units(stop)
        relinked.size = 0
        self.seen.clear()
        num_reused, num_emptied = i64(0), solution.touched_slots.size
        for index in range(first_stops.size):
            stop = first_stops.items[index]
            type_index = (solution.links[stop] >> VEHICLE_SHIFT) - 1
            if type_index >= 0 and self.seen.add(stop):
                vehicle = problem.vehicle_types[type_index]
                if num_reused < num_emptied:
                    route = solution.begin_route(solution.touched_slots.items[num_reused], vehicle)
                    num_reused += 1
                else:
                    route = solution.open_route(vehicle)
                while stop != END:
                    link = solution.links[stop]
                    route.add(stop)
                    if link >> RELOAD_SHIFT & RELOAD_MASK:
                        route.add(problem.num_stops + (link >> RELOAD_SHIFT & RELOAD_MASK) - 1)
                    stop = link & END
                    num_unreached -= 1
        for index in range(solution.touched_slots.size):
            route = solution.routes[solution.touched_slots.items[index]]
            route.close()
            solution.update(route)
        for index in range(solution.touched_slots.size):
            vehicle = solution.routes[solution.touched_slots.items[index]].vehicle
            is_valid = is_valid and solution.num_used[vehicle.index] <= vehicle.num_available
        return is_valid and num_unreached == 0
