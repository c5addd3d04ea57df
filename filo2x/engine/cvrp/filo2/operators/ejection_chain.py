"""The ejection chain: relocations, each repairing the route that the one before overloaded."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks, Stack, filled
from filo2x.engine.common.heap import Heap
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.filo2.move_generators import MoveGenerators
from filo2x.engine.cvrp.problem import Problem
from filo2x.engine.cvrp.solution import Solution
from filo2x.engine.cvrp.vertex_cache import VertexCache

_MAX_NODES: Final = 25
_ROOT: Final = -1


@final
class EjectionChain:
    """A best-first search tree. A node moves `customer` in front of `before`."""

    def __init__(self, solution: Solution, generators: MoveGenerators) -> None:
        self.solution = solution
        self.generators = generators
        self.customer = filled(_MAX_NODES, 0)
        self.before = filled(_MAX_NODES, 0)
        self.parent = filled(_MAX_NODES, 0)
        self.delta = filled(_MAX_NODES, 0)  # of the chain up to the node
        self.nodes: i64 = 0
        self.frontier = Heap()
        self.others = Stack()
        # The chains tried on one solution keep meeting the same customers. For each, `exits` has
        # the least delta of a relocation, the end of its entry, and each relocation's j and delta.
        self.exits = Stack()
        self.priced = Marks(solution.depot)
        self.entry = filled(solution.depot, 0)

    def refresh(self) -> None:
        """Call this whenever the solution has changed, other than by `apply`."""
        self.priced.clear()
        self.exits.size = 0

    def find(self, i: i64, j: i64, delta: i64) -> i64:
        """The last node of a feasible, improving chain that starts by relocating i; or -1."""
        self.nodes = 0
        self.frontier.size = 0
        if self._add(_ROOT, i, j, delta):
            return 0
        while self.frontier.size and self.nodes < _MAX_NODES:
            if self._expand(self.frontier.pop()):
                return self.nodes - 1
        return -1

    def apply(self, node: i64, cache: VertexCache) -> None:
        self.refresh()
        while node != _ROOT:
            cache.remove(self.solution, self.customer[node])
            cache.insert(self.solution, self.customer[node], self.before[node])
            node = self.parent[node]

    def _add(self, parent: i64, customer: i64, before: i64, delta: i64) -> bool:
        """Grow the tree; return whether the new node ends a feasible chain."""
        node = self.nodes
        self.nodes = node + 1
        self.parent[node] = parent
        self.customer[node] = customer
        self.before[node] = before
        self.delta[node] = delta
        problem = self.solution.problem
        if rules.overload(problem, self._load(node, self.solution.route[before])) > 0:
            self.frontier.push(delta, node)
            return False
        return not problem.limited or self._is_short(node)

    def _expand(self, node: i64) -> bool:
        solution, problem = self.solution, self.solution.problem
        exits, priced = self.exits, self.priced
        used = solution.marks  # the arcs that the chain touches, by their heads
        used.clear()
        link = node
        while link != _ROOT:
            customer = self.customer[link]
            used.add(customer)
            used.add(solution.succ[customer])
            used.add(self.before[link])
            link = self.parent[link]
        before = self.before[node]
        route = solution.route[before]
        excess = rules.overload(problem, self._load(node, route))
        bound = -problem.tolerance - self.delta[node]
        after = solution.succ[route]
        while after != route:
            customer, after = after, solution.succ[after]
            if problem.demand[customer] < excess or used.has(customer) or used.has(after):
                continue
            if priced.add(customer):
                self._price_exits(problem, solution, customer)
            entry = self.entry[customer]
            if exits.items[entry] >= bound:
                continue
            words = exits.items
            for at in range(entry + 2, words[entry + 1], 2):
                j, delta = words[at], words[at + 1]
                if delta < bound and not used.has(j):
                    if self._add(node, customer, j, self.delta[node] + delta):
                        return True
                    if self.nodes == _MAX_NODES:
                        return False
        return False

    def _price_exits(self, problem: Problem, solution: Solution, customer: i64) -> None:
        others = self.others
        route, after = solution.route[customer], solution.succ[customer]
        removal = problem.cost(solution.pred[customer], after)
        removal -= solution.arc[customer] + solution.arc[after]
        self.generators.list_active(customer, others)
        words, entry = self.exits.reserve(2 + 2 * others.size), self.exits.size
        end = entry + 2
        least: i64 = NO_LIMIT
        here = problem.place(customer)
        for index in range(others.size):
            j = others.items[index]
            if j != solution.depot and solution.route[j] != route:
                delta = removal + problem.between(here, problem.place(j)) - solution.arc[j]
                delta += problem.cost_into(customer, solution.pred[j])
                least = min(least, delta)
                words[end], words[end + 1] = j, delta
                end += 2
        words[entry], words[entry + 1] = least, end
        self.entry[customer] = entry
        self.exits.size = end

    def _load(self, node: i64, route: i64) -> i64:
        """A route's load after the chain that ends at `node`."""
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

    def _is_short(self, last: i64) -> bool:
        """Whether every route on the chain keeps to the length limit."""
        node = last
        while node != _ROOT:
            if self._is_overlong(last, self.customer[node]):
                return False
            node = self.parent[node]
        return not self._is_overlong(last, self.before[last])

    def _is_overlong(self, last: i64, vertex: i64) -> bool:
        solution, route = self.solution, self.solution.route[vertex]
        return not rules.may_grow(solution.problem, solution, route, self._growth(last, route))

    def _growth(self, node: i64, route: i64) -> i64:
        solution, problem = self.solution, self.solution.problem
        growth: i64 = 0
        while node != _ROOT:
            customer, before = self.customer[node], self.before[node]
            if solution.route[customer] == route:
                after = solution.succ[customer]
                growth += problem.cost(solution.pred[customer], after) - problem.service
                growth -= solution.arc[customer] + solution.arc[after]
            if solution.route[before] == route:
                growth += problem.cost(solution.pred[before], customer) + problem.service
                growth += problem.cost(customer, before) - solution.arc[before]
            node = self.parent[node]
        return growth
