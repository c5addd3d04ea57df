"""This module implements the ejection chain, the second tier of FILO2's local search."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks, Stack, filled
from filo2x.engine.common.heap import Heap
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.filo2.move_generators import MoveGenerators
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.solution import CvrpSolution
from filo2x.engine.cvrp.vertex_cache import VertexCache

_MAX_NODES: Final = 25  # the most nodes in one search tree
_ROOT: Final = -1  # the parent of the first node


@final
class EjectionChain:
    """An `EjectionChain` searches for a sequence of relocations that is feasible and improving.

    The first relocation may overload its target route. Each further one moves a customer out of the
    route that the previous one overloaded. The chains form a tree, which is searched best first.
    Each node of the tree is one relocation.
    """

    def __init__(self, solution: CvrpSolution, generators: MoveGenerators) -> None:
        self.solution = solution
        self.generators = generators
        self.customer = filled(_MAX_NODES, 0)  # the customer that each node moves
        self.before = filled(_MAX_NODES, 0)  # the vertex before which each node inserts it
        self.parent = filled(_MAX_NODES, 0)  # the previous node in each node's chain
        self.delta = filled(_MAX_NODES, 0)  # the change in cost of the chain up to each node
        self.num_nodes: i64 = 0  # the size of the tree
        self.frontier = Heap()  # the nodes still to expand, by `delta`
        self.neighbors = Stack()  # scratch space for one customer's active neighbours
        # Chains on one solution keep meeting the same customers, so their relocations are cached. A
        # customer's entry holds its lowest delta, the offset at which the entry ends, and then a
        # pair (j, delta) for each relocation to just before a vertex j.
        self.relocations = Stack()
        self.evaluated = Marks(solution.depot)  # the customers with an entry in `relocations`
        self.entry = filled(solution.depot, 0)  # the offset of each customer's entry

    def clear_relocations(self) -> None:
        """Forget the cached relocations. Call this after any edit that `apply` did not make."""
        self.evaluated.clear()
        self.relocations.size = 0

    def find(self, i: i64, j: i64, delta: i64) -> i64:
        """Search for a feasible, improving chain, and return its last node, or -1 if none is found.

        A chain is a sequence of relocations, each out of the route that the one before overloaded.
        It starts by moving `i` to just before `j`, which changes the cost by `delta`. The search
        tree is built anew, best first, with at most `_MAX_NODES` nodes. The solution is not
        changed: pass the node to `apply`.
        """
        self.num_nodes = 0
        self.frontier.size = 0
        if self._add_node(_ROOT, i, j, delta):
            return 0
        while self.frontier.size and self.num_nodes < _MAX_NODES:
            if self._expand(self.frontier.pop()):
                return self.num_nodes - 1
        return -1

    def apply(self, node: i64, cache: VertexCache) -> None:
        """Make all relocations of the chain that ends at `node`, and cache the touched vertices.

        The vertices go to `cache`. The stored costs of relocations are forgotten.
        """
        self.clear_relocations()
        while node != _ROOT:
            cache.remove(self.solution, self.customer[node])
            cache.insert(self.solution, self.customer[node], self.before[node])
            node = self.parent[node]

    def _add_node(self, parent: i64, customer: i64, before: i64, delta: i64) -> bool:
        """Add a node that moves `customer` before `before`; return whether its chain is feasible.

        `parent` is the chain's previous node, or `_ROOT` if there is none, and `delta` is the whole
        chain's change in cost. If the move overloads its target route, the node is queued for
        expansion, and the result is False. A chain that only breaks the length limit also gives
        False, but is not queued.
        """
        node = self.num_nodes
        self.num_nodes = node + 1
        self.parent[node] = parent
        self.customer[node] = customer
        self.before[node] = before
        self.delta[node] = delta
        problem = self.solution.problem
        if rules.excess_load(problem, self._load_after(node, self.solution.route[before])) > 0:
            self.frontier.push(delta, node)
            return False
        return not problem.has_length_limit or self._lengths_are_feasible(node)

    def _expand(self, node: i64) -> bool:
        """Add the children of `node`, and return True as soon as one ends a feasible chain.

        A child moves a customer out of the route that `node` overloaded. It must remove the whole
        excess load, keep the chain improving, and touch no arc that the chain has touched. The
        result is False if no child is feasible, or once the tree is full.
        """
        solution, problem = self.solution, self.solution.problem
        relocations, evaluated = self.relocations, self.evaluated
        used = solution.marks  # the arcs that the chain touches, by their heads
        used.clear()
        ancestor = node
        while ancestor != _ROOT:
            customer = self.customer[ancestor]
            used.add(customer)
            used.add(solution.succ[customer])
            used.add(self.before[ancestor])
            ancestor = self.parent[ancestor]
        before = self.before[node]
        route = solution.route[before]
        excess = rules.excess_load(problem, self._load_after(node, route))
        bound = -problem.tolerance - self.delta[node]
        after = solution.succ[route]
        while after != route:
            customer, after = after, solution.succ[after]
            if problem.demand[customer] < excess or used.has(customer) or used.has(after):
                continue
            if evaluated.add(customer):
                self._evaluate_relocations(problem, solution, customer)
            entry = self.entry[customer]
            if relocations.items[entry] >= bound:
                continue
            words = relocations.items
            for offset in range(entry + 2, words[entry + 1], 2):
                j, delta = words[offset], words[offset + 1]
                if delta < bound and not used.has(j):
                    if self._add_node(node, customer, j, self.delta[node] + delta):
                        return True
                    if self.num_nodes == _MAX_NODES:
                        return False
        return False

    def _evaluate_relocations(
        self, problem: CvrpProblem, solution: CvrpSolution, customer: i64
    ) -> None:
        """Cache the change in cost of moving `customer` before each neighbour in another route.

        Only customers on its active move generators (the short arcs that the search may add) count.
        The entry is appended to `relocations`.
        """
        neighbors = self.neighbors
        route, after = solution.route[customer], solution.succ[customer]
        removal = problem.cost(solution.pred[customer], after)
        removal -= solution.arc_cost[customer] + solution.arc_cost[after]
        self.generators.list_active(customer, neighbors)
        words, entry = self.relocations.reserve(2 + 2 * neighbors.size), self.relocations.size
        end = entry + 2
        min_delta: i64 = NO_LIMIT
        point = problem.endpoint(customer)
        for index in range(neighbors.size):
            j = neighbors.items[index]
            if j != solution.depot and solution.route[j] != route:
                delta = removal + problem.between(point, problem.endpoint(j)) - solution.arc_cost[j]
                delta += problem.cost_into(customer, solution.pred[j])
                min_delta = min(min_delta, delta)
                words[end], words[end + 1] = j, delta
                end += 2
        words[entry], words[entry + 1] = min_delta, end
        self.entry[customer] = entry
        self.relocations.size = end

    def _load_after(self, node: i64, route: i64) -> i64:
        """Return the load that `route` would have after the chain that ends at `node`.

        A node of the search tree is one relocation, and its chain is the path to it from the root.
        """
        solution = self.solution
        load = solution.load[route]
        while node != _ROOT:
            customer, before = self.customer[node], self.before[node]
            if solution.route[customer] == route:
                load -= solution.problem.demand[customer]
            if solution.route[before] == route:
                load += solution.problem.demand[customer]
            node = self.parent[node]
        return load

    def _lengths_are_feasible(self, last: i64) -> bool:
        """Return whether the chain up to node `last` keeps all routes within the length limit.

        The chain is the sequence of relocations from the search tree's root to `last`.
        """
        node = last
        while node != _ROOT:
            if self._is_too_long(last, self.customer[node]):
                return False
            node = self.parent[node]
        return not self._is_too_long(last, self.before[last])

    def _is_too_long(self, last: i64, vertex: i64) -> bool:
        """Return whether the chain up to node `last` makes the route of `vertex` too long.

        The chain is the sequence of relocations from the search tree's root to `last`.
        """
        solution, route = self.solution, self.solution.route[vertex]
        return not rules.can_lengthen(solution.problem, solution, route, self._growth(last, route))

    def _growth(self, node: i64, route: i64) -> i64:
        """Return how much longer `route` gets, with service times, by the chain up to `node`.

        The chain is the sequence of relocations from the search tree's root to `node`. The result
        is negative if the route gets shorter.
        """
        solution, problem = self.solution, self.solution.problem
        growth: i64 = 0
        while node != _ROOT:
            customer, before = self.customer[node], self.before[node]
            if solution.route[customer] == route:
                after = solution.succ[customer]
                growth += problem.cost(solution.pred[customer], after) - problem.service_time
                growth -= solution.arc_cost[customer] + solution.arc_cost[after]
            if solution.route[before] == route:
                growth += problem.cost(solution.pred[before], customer) + problem.service_time
                growth += problem.cost(customer, before) - solution.arc_cost[before]
            node = self.parent[node]
        return growth
