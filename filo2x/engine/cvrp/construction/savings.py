"""Construction by Clarke and Wright's savings, limited to neighbours."""

from collections.abc import Callable
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import filled
from filo2x.engine.common.heap import Heap
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.problem import Problem

_NONE: Final = -1
_LEAF: Final = 16  # customers in a leaf of the ball tree


@final
class Savings:
    """Merges routes by falling savings, in memory linear in the customers.

    Rather than sort all pairs, a heap holds each route end's best merge. A merge that turns
    infeasible stays so, which makes it enough to look again when an end comes to the top.

    With `published`, a customer pairs with its `count` nearest of higher input position, and
    no route turns round. Otherwise it pairs with any of its `count` nearest, or, once those
    are taken, with the best route end anywhere. That is what joins one town to the next.
    """

    def __init__(self, problem: Problem, count: i64, published: bool) -> None:
        depot = problem.depot
        self.problem = problem
        self.count: i64 = count
        self.published = published
        self.may_reverse = problem.symmetric and not published
        self.pred = filled(depot, depot)
        self.succ = filled(depot, depot)
        self.to_depot = filled(depot, 0)
        self.from_depot = filled(depot, 0)
        # The next four are kept at a route's two ends only. Between them, `load` is `NO_LIMIT`.
        self.other_end = vec[i64](range(depot))
        self.size = filled(depot, 1)
        self.load = filled(depot, 0)
        self.length = filled(depot, 0)
        # A ball tree over the numbering, which follows the map. Node k has children 2k and 2k + 1.
        nodes = 0 if published else 4 * depot // _LEAF + 4
        self.radius = filled(nodes, 0)  # around the node's middle customer
        self.farthest = filled(nodes, 0)  # from the depot
        self.lightest = filled(nodes, 0)  # at most the load of any route that ends there
        self.partner: i64 = _NONE  # the outcome of `_best_merge`
        self.saving: i64 = 0
        self.leads = False  # whether the end goes before its partner
        self.fullest: i64 = 0  # the most that a route can carry and still grow
        for customer in range(depot):
            self.fullest = max(self.fullest, rules.fullest_for(problem, customer))
            self.to_depot[customer] = problem.cost(customer, depot)
            self.from_depot[customer] = problem.cost(depot, customer)
            self.load[customer] = problem.demand[customer]
            round_trip = self.to_depot[customer] + self.from_depot[customer]
            self.length[customer] = round_trip + problem.service

    def run(self, poll: Callable[[], None]) -> vec[i64]:
        """Return each customer's successor."""
        if not self.published:
            self._measure_ball(1, 0, self.problem.depot, poll)
        heap = Heap()
        for customer in range(self.problem.depot):
            if customer & 255 == 0:
                poll()
            if self._best_merge(customer):
                heap.push(-self.saving, customer)
        steps: i64 = 0
        while heap.size:
            steps += 1
            if steps & 255 == 0:
                poll()
            promised = -heap.keys[0]
            end = heap.pop()
            found = self._best_merge(end)
            if found and self.saving >= promised:
                self._grow(end, promised)
                found = self._best_merge(end)
            if found:
                heap.push(-self.saving, end)
        return self.succ

    def _grow(self, end: i64, promised: i64) -> None:
        """Merge. At one address all savings tie, so go on there until the vehicle is full."""
        while True:
            partner, tip = self.partner, self.other_end[self.partner]
            self._merge(end, partner)
            if self.problem.cost(end, partner) or not self._best_merge(tip):
                return
            if self.saving < promised:
                return
            end = tip

    def _best_merge(self, end: i64) -> bool:
        problem = self.problem
        self.partner = _NONE
        self.saving = -1
        if self.load[end] > self.fullest:
            return False
        left = self.count
        for rank in range(problem.degree):
            other = problem.neighbor(end, rank)
            if not self.published or problem.origin[other] > problem.origin[end]:
                self._consider(end, other)
                left -= 1
                if left == 0:
                    break
        if self.partner == _NONE and not self.published:
            self._search_ball(end, 1, 0, problem.depot)
        return self.partner != _NONE

    def _measure_ball(self, node: i64, start: i64, stop: i64, poll: Callable[[], None]) -> None:
        middle = (start + stop) >> 1
        radius: i64 = 0
        farthest: i64 = 0
        for customer in range(start, stop):
            radius = max(radius, self.problem.cost(middle, customer))
            farthest = max(farthest, max(self.to_depot[customer], self.from_depot[customer]))
        self.radius[node], self.farthest[node] = radius, farthest
        if stop - start > 4096:
            poll()
        if stop - start > _LEAF:
            self._measure_ball(2 * node, start, middle, poll)
            self._measure_ball(2 * node + 1, middle, stop, poll)

    def _search_ball(self, end: i64, node: i64, start: i64, stop: i64) -> None:
        problem, middle = self.problem, (start + stop) >> 1
        if rules.overload(problem, self.load[end] + self.lightest[node]) > 0:
            return
        gap = max(i64(0), problem.cost(end, middle) - self.radius[node])
        if max(self.to_depot[end], self.from_depot[end]) + self.farthest[node] - gap <= self.saving:
            return
        if stop - start <= _LEAF:
            lightest: i64 = NO_LIMIT
            farthest: i64 = 0
            for other in range(start, stop):
                if self.load[other] <= self.fullest:
                    lightest = min(lightest, self.load[other])
                    farthest = max(farthest, max(self.to_depot[other], self.from_depot[other]))
                    self._consider(end, other)
            self.lightest[node], self.farthest[node] = lightest, farthest
            return
        low, high = 2 * node, 2 * node + 1
        if end < middle:
            self._search_ball(end, low, start, middle)
        self._search_ball(end, high, middle, stop)
        if end >= middle:
            self._search_ball(end, low, start, middle)
        self.lightest[node] = min(self.lightest[low], self.lightest[high])
        self.farthest[node] = max(self.farthest[low], self.farthest[high])

    def _consider(self, end: i64, other: i64) -> None:
        depot = self.problem.depot
        if rules.overload(self.problem, self.load[end] + self.load[other]) > 0:
            return
        if other == end or other == self.other_end[end]:
            return
        if self.may_reverse or (self.succ[end] == depot and self.pred[other] == depot):
            self._offer(end, other, True)
        if not self.may_reverse and self.succ[other] == depot and self.pred[end] == depot:
            self._offer(other, end, False)

    def _offer(self, tail: i64, head: i64, leads: bool) -> None:
        saving = self.to_depot[tail] + self.from_depot[head] - self.problem.cost(tail, head)
        if saving <= self.saving:
            return
        if rules.allows(self.problem, 0, self.length[tail] + self.length[head] - saving):
            self.partner = head if leads else tail
            self.saving = saving
            self.leads = leads

    def _merge(self, tail: i64, head: i64) -> None:
        depot = self.problem.depot
        if not self.leads:
            tail, head = head, tail
        if self.succ[tail] != depot or self.pred[head] != depot:
            if self.size[tail] < self.size[head]:
                tail, head = head, tail
            if self.succ[tail] != depot:  # keep the direction of the longer route
                tail, head = head, tail
            if self.succ[tail] != depot:
                self._reverse(tail)
            if self.pred[head] != depot:
                self._reverse(self.other_end[head])
        first, last = self.other_end[tail], self.other_end[head]
        self.succ[tail], self.pred[head] = head, tail
        self.other_end[first], self.other_end[last] = last, first
        self.size[first] = self.size[last] = self.size[tail] + self.size[head]
        load = self.load[tail] + self.load[head]
        self.load[tail] = self.load[head] = NO_LIMIT
        self.load[first] = self.load[last] = load
        self.length[first] = self.length[last] = self.length[tail] + self.length[head] - self.saving

    def _reverse(self, first: i64) -> None:
        while first != self.problem.depot:
            following = self.succ[first]
            self.succ[first], self.pred[first] = self.pred[first], following
            first = following
