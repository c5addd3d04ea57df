"""This module builds a solution with Clarke and Wright's savings, limited to near neighbours."""

from collections.abc import Callable
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import filled
from filo2x.engine.common.heap import Heap
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.problem import CvrpProblem

_NONE: Final = -1  # stands for no customer
_LEAF_SIZE: Final = 16  # the most customers in a leaf of the ball tree


@final
class Savings:
    """`Savings` starts with one route for each customer, and merges routes by decreasing saving.

    To keep memory linear in the customers, it does not sort all pairs. A heap holds the best merge
    of each route end, which is a route's first or last customer. A merge that becomes infeasible
    stays infeasible, so it is enough to look again when an end comes to the top of the heap.

    With `as_published`, the rules are FILO2's: a customer pairs with its `num_neighbors` nearest
    customers of higher input index, and no route is reversed. Otherwise a customer pairs with any
    of its `num_neighbors` nearest or, if none of them can be merged, with the best route end
    anywhere. That last rule joins one cluster of customers to the next.
    """

    def __init__(self, problem: CvrpProblem, num_neighbors: i64, as_published: bool) -> None:
        """Start with one route for each customer, who may pair with `num_neighbors` neighbours.

        With `as_published`, FILO2's rules hold: only neighbours of higher input index count, and no
        route is reversed. Otherwise a route end that can merge with no neighbour looks among all
        route ends.
        """
        depot = problem.depot
        self.problem = problem
        self.num_neighbors: i64 = num_neighbors
        self.as_published = as_published
        self.may_reverse = problem.symmetric and not as_published  # whether to reverse routes
        self.pred = filled(depot, depot)  # each customer's predecessor, or the depot
        self.succ = filled(depot, depot)  # each customer's successor, or the depot
        self.to_depot = filled(depot, 0)  # the cost from each customer to the depot
        self.from_depot = filled(depot, 0)  # the cost from the depot to each customer
        # These four describe a route, and are valid only at its two ends: the opposite end, the
        # number of customers, the load and the length. Between the ends, `load` is NO_LIMIT.
        self.other_end = vec[i64](range(depot))
        self.size = filled(depot, 1)
        self.load = filled(depot, 0)
        self.length = filled(depot, 0)
        # A ball tree finds the best route end anywhere. Each node covers a range of customer
        # numbers, which are close together on the map. Node k has the children 2k and 2k + 1.
        nodes = 0 if as_published else 4 * depot // _LEAF_SIZE + 4
        self.radius = filled(nodes, 0)  # the greatest cost from the node's middle customer
        # These bound the routes that end in the node: from above, the cost between such an end and
        # the depot; from below, the route's load.
        self.farthest = filled(nodes, 0)
        self.min_load = filled(nodes, 0)
        self.partner: i64 = _NONE  # the route end that `_find_best_merge` chose
        self.saving: i64 = 0  # the cost saved by merging with `partner`
        self.end_is_tail = False  # whether the given end comes before `partner` in the merge
        self.max_load: i64 = 0  # a route with more load than this cannot take any customer
        for customer in range(depot):
            self.max_load = max(self.max_load, rules.max_load_for(problem, customer))
            self.to_depot[customer] = problem.cost(customer, depot)
            self.from_depot[customer] = problem.cost(depot, customer)
            self.load[customer] = problem.demand[customer]
            round_trip = self.to_depot[customer] + self.from_depot[customer]
            self.length[customer] = round_trip + problem.service_time

    def run(self, poll: Callable[[], None]) -> vec[i64]:
        """Merge routes until no merge is left, and return each customer's successor.

        Only feasible merges that do not raise the cost are made, largest saving first. The number
        of vehicles is ignored. `poll` is called often, so that the caller can interrupt the work by
        raising an exception.
        """
        if not self.as_published:
            self._build_ball(1, 0, self.problem.depot, poll)
        heap = Heap()
        for customer in range(self.problem.depot):
            if customer & 255 == 0:
                poll()
            if self._find_best_merge(customer):
                heap.push(-self.saving, customer)
        steps: i64 = 0
        while heap.size:
            steps += 1
            if steps & 255 == 0:
                poll()
            queued_saving = -heap.keys[0]
            end = heap.pop()
            found = self._find_best_merge(end)
            if found and self.saving >= queued_saving:
                self._merge_repeatedly(end, queued_saving)
                found = self._find_best_merge(end)
            if found:
                heap.push(-self.saving, end)
        return self.succ

    def _merge_repeatedly(self, end: i64, min_saving: i64) -> None:
        """Merge the routes of `end` and `partner`, and keep merging at the same location.

        `partner` is the route end that `_find_best_merge` has just chosen for `end`. Customers at
        one location have equal savings, so one vehicle is filled there before the next is begun.
        After a merge over an arc of cost 0, the route's new end is therefore merged at once, if
        that saves at least `min_saving`.
        """
        while True:
            partner, new_end = self.partner, self.other_end[self.partner]
            self._merge(end, partner)
            if self.problem.cost(end, partner) or not self._find_best_merge(new_end):
                return
            if self.saving < min_saving:
                return
            end = new_end

    def _find_best_merge(self, end: i64) -> bool:
        """Find the feasible merge at `end` that saves most, and return whether there is one.

        The merge is stored in `partner`, `saving` and `end_is_tail`. Its saving is never negative.
        `end` is a route's first or last customer. Its neighbours are tried first. With
        `as_published` (FILO2's rules), only those of higher input index count. Without it, all
        route ends are searched if no neighbour fits. The result is False if `end` lies inside a
        route, or its route is full.
        """
        problem = self.problem
        self.partner = _NONE
        self.saving = -1
        if self.load[end] > self.max_load:
            return False
        remaining = self.num_neighbors
        for rank in range(problem.num_neighbors):
            neighbor = problem.neighbor(end, rank)
            if not self.as_published or problem.input_index[neighbor] > problem.input_index[end]:
                self._try_pair(end, neighbor)
                remaining -= 1
                if remaining == 0:
                    break
        if self.partner == _NONE and not self.as_published:
            self._search_ball(end, 1, 0, problem.depot)
        return self.partner != _NONE

    def _build_ball(self, node: i64, start: i64, stop: i64, poll: Callable[[], None]) -> None:
        """Set `radius` and `farthest` for a node of the ball tree and all nodes below it.

        The node covers the customers from `start` to `stop - 1`. `radius` is the greatest cost from
        its middle customer to another, and `farthest` the greatest cost between one of them and the
        depot. `poll` is called at large nodes, so that the caller can interrupt.
        """
        middle = (start + stop) >> 1
        radius: i64 = 0
        farthest: i64 = 0
        for customer in range(start, stop):
            radius = max(radius, self.problem.cost(middle, customer))
            farthest = max(farthest, max(self.to_depot[customer], self.from_depot[customer]))
        self.radius[node], self.farthest[node] = radius, farthest
        if stop - start > 4096:
            poll()
        if stop - start > _LEAF_SIZE:
            self._build_ball(2 * node, start, middle, poll)
            self._build_ball(2 * node + 1, middle, stop, poll)

    def _search_ball(self, end: i64, node: i64, start: i64, stop: i64) -> None:
        """Look for a better merge partner for `end` among the customers `start` to `stop - 1`.

        `node` is the ball tree's node for that range. It is skipped if its bounds show that no
        route in it fits or saves more. Otherwise its bounds are tightened on the way. A better
        merge is stored in `partner`, `saving` and `end_is_tail`.
        """
        problem, middle = self.problem, (start + stop) >> 1
        if rules.excess_load(problem, self.load[end] + self.min_load[node]) > 0:
            return
        gap = max(i64(0), problem.cost(end, middle) - self.radius[node])
        if max(self.to_depot[end], self.from_depot[end]) + self.farthest[node] - gap <= self.saving:
            return
        if stop - start <= _LEAF_SIZE:
            min_load: i64 = NO_LIMIT
            farthest: i64 = 0
            for vertex in range(start, stop):
                if self.load[vertex] <= self.max_load:
                    min_load = min(min_load, self.load[vertex])
                    farthest = max(farthest, max(self.to_depot[vertex], self.from_depot[vertex]))
                    self._try_pair(end, vertex)
            self.min_load[node], self.farthest[node] = min_load, farthest
            return
        low, high = 2 * node, 2 * node + 1
        if end < middle:
            self._search_ball(end, low, start, middle)
        self._search_ball(end, high, middle, stop)
        if end >= middle:
            self._search_ball(end, low, start, middle)
        self.min_load[node] = min(self.min_load[low], self.min_load[high])
        self.farthest[node] = max(self.farthest[low], self.farthest[high])

    def _try_pair(self, end: i64, candidate: i64) -> None:
        """Keep the merge of the routes at `end` and `candidate` if it is feasible and saves most.

        If routes may not be reversed, the merge must join one's last customer to the other's first.
        The merge is only stored, in `partner`, `saving` and `end_is_tail`.
        """
        depot = self.problem.depot
        if rules.excess_load(self.problem, self.load[end] + self.load[candidate]) > 0:
            return
        if candidate == end or candidate == self.other_end[end]:
            return
        if self.may_reverse or (self.succ[end] == depot and self.pred[candidate] == depot):
            self._try_arc(end, candidate, True)
        if not self.may_reverse and self.succ[candidate] == depot and self.pred[end] == depot:
            self._try_arc(candidate, end, False)

    def _try_arc(self, tail: i64, head: i64, end_is_tail: bool) -> None:
        """Keep the merge by the arc (tail, head) if it saves most so far and is not too long.

        `end_is_tail` says which of the two is the end whose partner is being sought. The merge is
        only stored, in `partner`, `saving` and `end_is_tail`.
        """
        saving = self.to_depot[tail] + self.from_depot[head] - self.problem.cost(tail, head)
        if saving <= self.saving:
            return
        if rules.within_limits(self.problem, 0, self.length[tail] + self.length[head] - saving):
            self.partner = head if end_is_tail else tail
            self.saving = saving
            self.end_is_tail = end_is_tail

    def _merge(self, tail: i64, head: i64) -> None:
        """Join two routes by an arc between `tail` and `head`, each a first or last customer.

        `_find_best_merge` must just have chosen this pair, and so set `saving` and `end_is_tail`.
        The arc runs from `head` to `tail` if `end_is_tail` is False. A route is reversed if it has
        to be. The joined route's ends, size, load and length are updated.
        """
        depot = self.problem.depot
        if not self.end_is_tail:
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
        """Reverse the links of the route whose first customer is `first`."""
        while first != self.problem.depot:
            following = self.succ[first]
            self.succ[first], self.pred[first] = self.pred[first], following
            first = following
