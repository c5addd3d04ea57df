"""This module makes room for an unserved request by ejecting one or two others from a route.

It is the step of the guided ejection search of Nagata and Bräysy (2009). The absence costs of the
feasibility search are its guide: the requests that have been easiest to place are ejected first.
"""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks, Stack
from filo2x.engine.common.heap import Heap
from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.constants import EJECTION_ROUTES, EJECTION_TRIES
from filo2x.engine.rich.moves.recreate import RichRecreate
from filo2x.engine.rich.moves.ruin import RichRuin
from filo2x.engine.rich.problem import NONE, RichProblem
from filo2x.engine.rich.route import RichRoute

_PAIR_SPAN: Final = 6  # two requests are ejected together only if this few positions apart
_KEY_STEPS: Final = 1e6  # the steps of the heap's keys in the absence cost of the request


@final
class Ejection:
    """An `Ejection` tries candidates by rising absence cost, until one lets a request in.

    A candidate is one request, or two, of a nearby route.
    """

    def __init__(self, rng: Rng, ruin: RichRuin, recreate: RichRecreate) -> None:
        self.solution = ruin.solution
        self.rng = rng
        self.ruin = ruin
        self.recreate = recreate
        self.is_listed = Marks(0)  # the slots whose candidates are listed
        self.candidates = Stack()  # pairs of stops; the second is `NONE` for a single request
        self.by_cost = Heap()  # holds the candidates' offsets

    def run(self, request: i64) -> bool:
        """Insert an unserved request in place of others whose absence costs less than its own.

        Return whether that succeeded. The change is then pending, and `ruin.pending` holds the
        ejected requests. The solution must have no pending changes before.
        """
        solution, problem, ruin = self.solution, self.solution.problem, self.ruin
        self.is_listed.reserve(len(solution.routes))
        self.is_listed.clear()
        self.candidates.size = self.by_cost.size = 0
        num_routes: i64 = 0
        for rank in range(2 * problem.num_neighbors):
            end = problem.next_linked[request] if rank & 1 else request
            slot = solution.slots[problem.neighbor(end, rank >> 1)]
            if slot != NONE and num_routes < EJECTION_ROUTES and self.is_listed.add(slot):
                self._list_candidates(problem, solution.routes[slot], request)
                num_routes += 1
        for _try in range(min(i64(EJECTION_TRIES), self.by_cost.size)):
            offset = self.by_cost.pop()
            first, second = self.candidates.items[offset], self.candidates.items[offset + 1]
            slot = solution.slots[first]
            ruin.begin()
            ruin.remove(first)
            if second != NONE:
                ruin.remove(second)
            ruin.update_routes()
            if self.recreate.insert_into(solution.routes[slot], request):
                return True
            solution.undo()
        return False

    def _list_candidates(self, problem: RichProblem, route: RichRoute, request: i64) -> None:
        """List each request of a route, alone and with a random one near it in the route."""
        if not self.solution.evaluator.may_serve(route.vehicle, request):
            return
        costs = self.solution.absence_costs
        self.solution.evaluator.work += 4 * route.last
        for pos in range(i64(1), route.last):
            stop = route.nodes[pos]
            if stop < problem.num_stops:
                cost = costs[problem.request[stop]]
                if problem.request[stop] == stop:
                    self._list(stop, NONE, cost / costs[request])
                other = route.nodes[min(route.last, pos + 1 + self.rng.below(_PAIR_SPAN))]
                if other < problem.num_stops and problem.request[other] != problem.request[stop]:
                    self._list(stop, other, (cost + costs[problem.request[other]]) / costs[request])

    def _list(self, first: i64, second: i64, share: float) -> None:
        """List a candidate whose absence costs this share of the request's, if that is below 1."""
        if share < 1.0:
            self.by_cost.push(
                i64(int(share * _KEY_STEPS)) << 8 | self.rng.below(256), self.candidates.size
            )
            self.candidates.push(first)
            self.candidates.push(second)
