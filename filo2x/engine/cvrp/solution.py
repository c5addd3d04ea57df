"""The routes as linked rings, with the undo list that takes edits back."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64, u8

from filo2x.engine.common.buffers import Boxed, Marks, Stack, doubled, filled, unboxed
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.cvrp.problem import Problem
from filo2x.engine.cvrp.successors import first_customers

_SPARE_ROUTES: Final = 1000
LINK_WORDS: Final = 5  # an undo entry: tail, its old successor, head, its old predecessor and arc


@final
class Solution:
    """Each route is a ring through a depot sentinel of its own, a vertex above `depot`.

    A route goes by its sentinel's number. `depot` itself labels the unserved customers, and
    seems too full to take anything. `load`, `size` and `length` hold a route's totals at its
    sentinel; at a customer they hold the sums up to that customer, valid after `measure`.

    `undo` goes back to the last `checkpoint`, and `rewind` to the last `commit`.
    """

    def __init__(self, problem: Problem, state: Boxed) -> None:
        """Build from each customer's successor: a customer, `depot`, or -1 if it is unserved."""
        depot, successors = problem.depot, unboxed(state)
        self.depot: i64 = depot
        routes: i64 = 0
        unserved: i64 = 0
        for successor in successors:
            routes += i64(successor >= depot)
            unserved += i64(successor < 0)
        # An unlimited fleet still gets a bound, far from binding, to size the buffers by.
        self.route_limit: i64 = min(problem.fleet, 2 * routes + unserved + _SPARE_ROUTES)
        slots = 2 + 2 * max(routes, self.route_limit)  # a replay opens routes before it closes any
        vertices = depot + 1 + slots
        self.spares = Stack()  # every empty route, and some filled since
        self.is_spare = vec[u8]([0] * (slots + 1))
        self.problem = problem
        self.cost: i64 = 0
        self.routes: i64 = 0
        self.pred = vec[i64](range(vertices))
        self.succ = self.pred[:]
        self.route = self.pred[:]
        self.arc = filled(vertices, 0)  # cost of the arc that enters each vertex
        self.load = filled(vertices, 0)
        self.size = filled(vertices, 0)
        self.length = filled(vertices if problem.limited else 0, 0)
        self.travel = self.length[:]  # the sum of a route's arcs, which is always up to date
        self.flip = filled(0 if problem.symmetric else vertices, 0)  # extra cost driven backwards
        self.measured = vec[u8]([0] * vertices)
        self.slots_end: i64 = depot + 1  # sentinels from here up were never used
        self.marks = Marks(vertices)  # scratch, for one function at a time
        self.work: i64 = 0  # a count of effort, in about the time to price one insertion

        self.link_log = filled(64 * LINK_WORDS, 0)
        self.label_log = filled(128, 0)  # an entry: customer, its old route
        self.links: i64 = 0  # words used in each log
        self.labels: i64 = 0
        self.checkpoint_links: i64 = 0
        self.checkpoint_labels: i64 = 0
        self.checkpoint_cost: i64 = 0
        self.committed_cost: i64 = 0
        self.load[depot] = NO_LIMIT
        self.size[depot] = 2 * depot + 1  # never 0, so never counted as a route
        for customer in range(depot):
            self.route[customer] = depot
        for first in first_customers(successors):
            route = self.spare_route()
            customer = first
            while customer < self.depot:
                self.insert(customer, route)
                self.commit()
                customer = successors[customer]
        self.commit()

    def link(self, tail: i64, head: i64) -> None:
        """Make `head` follow `tail`. The caller mends whatever rings that breaks."""
        at = self.links
        if at == len(self.link_log):
            self.link_log = doubled(self.link_log)
        log = self.link_log
        log[at] = tail
        log[at + 1] = self.succ[tail]
        log[at + 2] = head
        log[at + 3] = self.pred[head]
        log[at + 4] = self.arc[head]
        self.links = at + LINK_WORDS
        self.work += 15
        cost = self.problem.cost(tail, head)
        self.cost += cost - self.arc[head]
        if self.problem.limited:
            self.travel[self.route[head]] += cost - self.arc[head]
        self.succ[tail] = head
        self.pred[head] = tail
        self.arc[head] = cost
        route = self.route[tail]
        if self.measured[route]:
            self.measured[route] = 0

    def assign(self, customer: i64, route: i64) -> None:
        """Count a customer and its demand to another route."""
        at = self.labels
        if at == len(self.label_log):
            self.label_log = doubled(self.label_log)
        log = self.label_log
        log[at] = customer
        log[at + 1] = self.route[customer]
        self.labels = at + 2
        self._relabel(customer, route)

    def _relabel(self, customer: i64, route: i64) -> None:
        old = self.route[customer]
        demand = self.problem.demand[customer]
        load, size = self.load, self.size
        self.route[customer] = route
        load[old] -= demand
        load[route] += demand
        size[old] -= 1
        size[route] += 1
        if size[route] == 1:
            self.routes += 1
        if size[old] == 0:
            self.routes -= 1
            self._list_as_spare(old)
        if self.problem.limited:
            self.travel[old] -= self.arc[customer]
            self.travel[route] += self.arc[customer]
        if self.measured[old] | self.measured[route]:
            self.measured[old] = 0
            self.measured[route] = 0

    def remove(self, first: i64, last: i64) -> None:
        """Take out the string from `first` to `last`. Its own links stay as they were."""
        after = self.succ[last]
        self.link(self.pred[first], after)
        while first != after:
            self.assign(first, self.depot)
            self.cost -= self.arc[first]
            first = self.succ[first]

    def insert(self, customer: i64, before: i64) -> None:
        """Serve an unserved customer just before a customer or a sentinel."""
        self.cost += self.arc[customer]  # `link` takes this stale arc off again
        self.assign(customer, self.route[before])
        self.link(self.pred[before], customer)
        self.link(customer, before)

    def spare_route(self) -> i64:
        """An empty route's sentinel; the same one until it is filled."""
        spares = self.spares
        while spares.size:
            top = spares.size - 1
            route = spares.items[top]
            if self.size[route] == 0:
                return route
            self.is_spare[route - self.depot] = 0
            spares.size = top
        route = self.slots_end
        self.slots_end = route + 1
        self._list_as_spare(route)
        return route

    def _list_as_spare(self, route: i64) -> None:
        slot = route - self.depot
        if not self.is_spare[slot]:
            self.is_spare[slot] = 1
            self.spares.push(route)

    def measure(self, route: i64) -> None:
        """Bring the sums along a route up to date."""
        if not self.measured[route]:
            self._sum_along(route)

    def _sum_along(self, route: i64) -> None:
        problem, loads, sizes = self.problem, self.load, self.size
        self.measured[route] = 1
        load: i64 = 0
        size: i64 = 0
        vertex = self.succ[route]
        while vertex != route:
            load += problem.demand[vertex]
            size += 1
            loads[vertex] = load
            sizes[vertex] = size
            vertex = self.succ[vertex]
        if problem.symmetric and not problem.limited:
            return
        length: i64 = 0
        flip: i64 = 0
        for _step in range(size + 1):
            vertex = self.succ[vertex]
            if problem.limited:
                length += self.arc[vertex] + problem.service * i64(vertex != route)
                self.length[vertex] = length
            if not problem.symmetric:
                flip += problem.cost(vertex, self.pred[vertex]) - self.arc[vertex]
                self.flip[vertex] = flip

    def checkpoint(self) -> None:
        self.checkpoint_links = self.links
        self.checkpoint_labels = self.labels
        self.checkpoint_cost = self.cost

    def commit(self) -> None:
        self.links = 0
        self.labels = 0
        self.committed_cost = self.cost
        self.checkpoint()

    def undo(self) -> None:
        succ, pred, arc, log = self.succ, self.pred, self.arc, self.link_log
        at = self.links
        while at > self.checkpoint_links:
            at -= LINK_WORDS
            tail, head = log[at], log[at + 2]
            succ[tail] = log[at + 1]
            pred[head] = log[at + 3]
            if self.problem.limited:
                self.travel[self.route[head]] += log[at + 4] - arc[head]
            arc[head] = log[at + 4]
            route = self.route[tail]
            if self.measured[route]:
                self.measured[route] = 0
        self.links = at
        log = self.label_log
        at = self.labels
        while at > self.checkpoint_labels:
            at -= 2
            self._relabel(log[at], log[at + 1])
        self.labels = at
        self.cost = self.checkpoint_cost

    def rewind(self) -> None:
        self.checkpoint_links = 0
        self.checkpoint_labels = 0
        self.checkpoint_cost = self.committed_cost
        self.undo()

    def successor(self, customer: i64) -> i64:
        """In the form that the constructor takes."""
        following = min(self.succ[customer], self.depot)
        return i64(-1) if self.route[customer] == self.depot else following

    def successors(self) -> vec[i64]:
        successors = filled(self.depot, -1)
        for customer in range(self.depot):
            successors[customer] = self.successor(customer)
        return successors
