"""This module stores a CVRP solution as linked lists, with the paper's undo-list."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64, u8

from filo2x.engine.common.buffers import Boxed, Marks, Stack, doubled, filled, unboxed
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.successors import first_customers

_EXTRA_ROUTES: Final = 1000  # routes that a search may open, beyond twice its initial number
# An entry of `link_log` has five integers: the tail, its old successor, the head, its old
# predecessor, and the old cost of the arc into the head.
LINK_WORDS: Final = 5


@final
class CvrpSolution:
    """A `CvrpSolution` holds editable routes, and logs each edit so that it can be undone.

    Each route is a circular doubly linked list through its own copy of the depot, called its
    sentinel. Sentinels are the vertices above `depot`, and a route is identified by its sentinel.
    Unserved customers have `depot` as their route, whose load is so high that nothing fits in it.

    `load`, `size`, `length` and `reversal_cost` hold a route's total at its sentinel, and at a
    customer the prefix sum up to and including that customer. The totals of `load` and `size` are
    always up to date. All the other entries are valid only after `update_sums`.

    `undo` goes back to the last `checkpoint`, and `rewind` goes back to the last `commit`.
    """

    def __init__(self, problem: CvrpProblem, state: Boxed) -> None:
        """Build the routes from `state`, which holds each customer's successor.

        A successor is a customer, or `depot` at the end of a route, or -1 for an unserved customer.
        """
        depot, successors = problem.depot, unboxed(state)
        self.depot: i64 = depot
        num_routes: i64 = 0
        unserved: i64 = 0
        for successor in successors:
            num_routes += i64(successor >= depot)
            unserved += i64(successor < 0)
        # `route_limit` is the most routes allowed. An unlimited fleet also gets a limit, far above
        # what it needs, because the buffers are sized by it.
        self.route_limit: i64 = min(problem.max_routes, 2 * num_routes + unserved + _EXTRA_ROUTES)
        # A replay opens routes before it closes any, so it needs twice as many sentinels.
        sentinels = 2 + 2 * max(num_routes, self.route_limit)
        vertices = depot + 1 + sentinels
        self.empty_routes = Stack()  # all emptied routes; some may be in use again
        # This flags the sentinels in `empty_routes`. Its index is the sentinel minus `depot`.
        self.is_listed_empty = vec[u8]([0] * (sentinels + 1))
        self.problem = problem
        self.cost: i64 = 0  # the sum of the arc costs of all routes
        self.num_routes: i64 = 0  # the routes that have a customer
        self.pred = vec[i64](range(vertices))  # each vertex's predecessor in its route
        self.succ = self.pred[:]  # each vertex's successor in its route
        self.route = self.pred[:]  # the sentinel of each vertex's route
        self.arc_cost = filled(vertices, 0)  # the cost of the arc that enters each vertex
        self.load = filled(vertices, 0)  # sums of demands
        self.size = filled(vertices, 0)  # counts of customers
        # `length` sums arc costs and service times. Without a length limit, these two are empty.
        self.length = filled(vertices if problem.has_length_limit else 0, 0)
        self.route_cost = self.length[:]  # each route's sum of arc costs; always up to date
        # This sums how much more the arcs cost when driven backwards. It is empty if symmetric.
        self.reversal_cost = filled(0 if problem.symmetric else vertices, 0)
        self.sums_valid = vec[u8]([0] * vertices)  # 1 at a sentinel whose prefix sums are valid
        self.routes_end: i64 = depot + 1  # sentinels from here up have never been used
        self.marks = Marks(vertices)  # a scratch set, for one function at a time
        self.work: i64 = 0  # effort spent; 1 is about the time to evaluate one insertion

        self.link_log = filled(64 * LINK_WORDS, 0)  # the undo-list of `link`
        self.route_log = filled(128, 0)  # the undo-list of `assign`: (customer, old route)
        self.link_log_size: i64 = 0  # the integers used in `link_log`
        self.route_log_size: i64 = 0  # the integers used in `route_log`
        self.link_checkpoint: i64 = 0  # `link_log_size` at the last checkpoint
        self.route_checkpoint: i64 = 0  # `route_log_size` at the last checkpoint
        self.checkpoint_cost: i64 = 0  # `cost` at the last checkpoint
        self.committed_cost: i64 = 0  # `cost` at the last commit
        self.load[depot] = NO_LIMIT
        self.size[depot] = 2 * depot + 1  # never 0, so never counted as a route
        for customer in range(depot):
            self.route[customer] = depot
        for first in first_customers(successors):
            route = self.empty_route()
            customer = first
            while customer < self.depot:
                self.insert(customer, route)
                self.commit()
                customer = successors[customer]
        self.commit()

    def link(self, tail: i64, head: i64) -> None:
        """Make `head` the successor of `tail`, update the cost, and log the edit.

        This sets only one arc. The caller must relink the old successor of `tail` and the old
        predecessor of `head`, and `assign` any customer that changes route.
        """
        offset = self.link_log_size
        if offset == len(self.link_log):
            self.link_log = doubled(self.link_log)
        log = self.link_log
        log[offset] = tail
        log[offset + 1] = self.succ[tail]
        log[offset + 2] = head
        log[offset + 3] = self.pred[head]
        log[offset + 4] = self.arc_cost[head]
        self.link_log_size = offset + LINK_WORDS
        self.work += 15
        cost = self.problem.cost(tail, head)
        self.cost += cost - self.arc_cost[head]
        if self.problem.has_length_limit:
            self.route_cost[self.route[head]] += cost - self.arc_cost[head]
        self.succ[tail] = head
        self.pred[head] = tail
        self.arc_cost[head] = cost
        route = self.route[tail]
        if self.sums_valid[route]:
            self.sums_valid[route] = 0

    def assign(self, customer: i64, route: i64) -> None:
        """Record that a customer belongs to `route`, update both routes' totals, and log the edit.

        No links change. The route `depot` marks the customer as unserved.
        """
        offset = self.route_log_size
        if offset == len(self.route_log):
            self.route_log = doubled(self.route_log)
        log = self.route_log
        log[offset] = customer
        log[offset + 1] = self.route[customer]
        self.route_log_size = offset + 2
        self._set_route(customer, route)

    def _set_route(self, customer: i64, route: i64) -> None:
        """Move a customer's membership and demand to `route`, without logging or relinking.

        This updates both routes' totals and `num_routes`, marks their prefix sums as outdated, and
        lists the old route as empty if it is.
        """
        old_route = self.route[customer]
        demand = self.problem.demand[customer]
        load, size = self.load, self.size
        self.route[customer] = route
        load[old_route] -= demand
        load[route] += demand
        size[old_route] -= 1
        size[route] += 1
        if size[route] == 1:
            self.num_routes += 1
        if size[old_route] == 0:
            self.num_routes -= 1
            self._list_as_empty(old_route)
        if self.problem.has_length_limit:
            self.route_cost[old_route] -= self.arc_cost[customer]
            self.route_cost[route] += self.arc_cost[customer]
        if self.sums_valid[old_route] | self.sums_valid[route]:
            self.sums_valid[old_route] = 0
            self.sums_valid[route] = 0

    def remove(self, first: i64, last: i64) -> None:
        """Remove the consecutive customers `first` to `last`, which leaves them unserved.

        The removed customers keep their `pred` and `succ` entries, so a caller can still walk them.
        The cost and the route's totals are updated, and the edits are logged.
        """
        after = self.succ[last]
        self.link(self.pred[first], after)
        while first != after:
            self.assign(first, self.depot)
            self.cost -= self.arc_cost[first]
            first = self.succ[first]

    def insert(self, customer: i64, before: i64) -> None:
        """Insert an unserved customer just before the vertex `before`, a customer or a sentinel.

        A sentinel is a route's copy of the depot, so it puts the customer last in that route. The
        cost and the route's totals are updated, and the edit is logged. No limit is checked.
        """
        self.cost += self.arc_cost[customer]  # `link` subtracts this stale cost again
        self.assign(customer, self.route[before])
        self.link(self.pred[before], customer)
        self.link(customer, before)

    def empty_route(self) -> i64:
        """Return the sentinel (depot copy) of an empty route, allocating one if none is free.

        The route stays available until it gets a customer. Routes that are in use again are dropped
        from the top of `empty_routes` on the way.
        """
        empty_routes = self.empty_routes
        while empty_routes.size:
            top = empty_routes.size - 1
            route = empty_routes.items[top]
            if self.size[route] == 0:
                return route
            self.is_listed_empty[route - self.depot] = 0
            empty_routes.size = top
        route = self.routes_end
        self.routes_end = route + 1
        self._list_as_empty(route)
        return route

    def _list_as_empty(self, route: i64) -> None:
        """Push a route onto `empty_routes`, unless it is listed there already."""
        slot = route - self.depot
        if not self.is_listed_empty[slot]:
            self.is_listed_empty[slot] = 1
            self.empty_routes.push(route)

    def update_sums(self, route: i64) -> None:
        """Recompute a route's prefix sums, if the route was edited since they were computed.

        They are the running totals of load and customers and, if needed, of length and reversal
        cost.
        """
        if not self.sums_valid[route]:
            self._compute_sums(route)

    def _compute_sums(self, route: i64) -> None:
        """Compute a route's prefix sums: load, size and, if needed, length and reversal cost.

        Length is summed only under a length limit. The reversal cost, which is how much more the
        arcs cost when driven backwards, is summed only if costs are asymmetric.
        """
        problem, loads, sizes = self.problem, self.load, self.size
        self.sums_valid[route] = 1
        load: i64 = 0
        size: i64 = 0
        vertex = self.succ[route]
        while vertex != route:
            load += problem.demand[vertex]
            size += 1
            loads[vertex] = load
            sizes[vertex] = size
            vertex = self.succ[vertex]
        if problem.symmetric and not problem.has_length_limit:
            return
        length: i64 = 0
        reversal_cost: i64 = 0
        for _step in range(size + 1):
            vertex = self.succ[vertex]
            if problem.has_length_limit:
                length += self.arc_cost[vertex] + problem.service_time * i64(vertex != route)
                self.length[vertex] = length
            if not problem.symmetric:
                reversal_cost += problem.cost(vertex, self.pred[vertex]) - self.arc_cost[vertex]
                self.reversal_cost[vertex] = reversal_cost

    def checkpoint(self) -> None:
        """Remember the current state as the one to which `undo` returns."""
        self.link_checkpoint = self.link_log_size
        self.route_checkpoint = self.route_log_size
        self.checkpoint_cost = self.cost

    def commit(self) -> None:
        """Make all edits permanent: empty the undo-lists, and set the checkpoint here."""
        self.link_log_size = 0
        self.route_log_size = 0
        self.committed_cost = self.cost
        self.checkpoint()

    def undo(self) -> None:
        """Take back all edits made since the last call of `checkpoint` or `commit`."""
        succ, pred, arc, log = self.succ, self.pred, self.arc_cost, self.link_log
        offset = self.link_log_size
        while offset > self.link_checkpoint:
            offset -= LINK_WORDS
            tail, head = log[offset], log[offset + 2]
            succ[tail] = log[offset + 1]
            pred[head] = log[offset + 3]
            if self.problem.has_length_limit:
                self.route_cost[self.route[head]] += log[offset + 4] - arc[head]
            arc[head] = log[offset + 4]
            route = self.route[tail]
            if self.sums_valid[route]:
                self.sums_valid[route] = 0
        self.link_log_size = offset
        log = self.route_log
        offset = self.route_log_size
        while offset > self.route_checkpoint:
            offset -= 2
            self._set_route(log[offset], log[offset + 1])
        self.route_log_size = offset
        self.cost = self.checkpoint_cost

    def rewind(self) -> None:
        """Take back all edits made since the last commit, ignoring any later checkpoint."""
        self.link_checkpoint = 0
        self.route_checkpoint = 0
        self.checkpoint_cost = self.committed_cost
        self.undo()

    def successor(self, customer: i64) -> i64:
        """Return the customer's successor: a customer, `depot` if it is last, or -1 if unserved."""
        following = min(self.succ[customer], self.depot)
        return i64(-1) if self.route[customer] == self.depot else following

    def successors(self) -> vec[i64]:
        """Return a new vector of each customer's `successor`, as the constructor takes it."""
        successors = filled(self.depot, -1)
        for customer in range(self.depot):
            successors[customer] = self.successor(customer)
        return successors
