"""The arcs at the cached vertices that are worth pricing, and for which operators."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import Stack, filled
from filo2x.engine.cvrp.filo2.move_generators import MoveGenerators
from filo2x.engine.cvrp.filo2.operators.screen import ALL_OPERATORS, screen
from filo2x.engine.cvrp.problem import Problem
from filo2x.engine.cvrp.solution import Solution
from filo2x.engine.cvrp.vertex_cache import VertexCache

_SLOT_MASK: Final = (1 << 14) - 1
_HASH_MASK: Final = (1 << 62) - 1
_MULTIPLIER: Final = 2850178704830799621  # odd, and near 2 ** 62 over the golden ratio


@final
class Candidates:
    """A move leaves most verdicts of the screen as they were, so recent ones are kept.

    Their key is a 52-bit hash of the vertices that the screen reads. A collision could hide an
    improving move, but never cause a wrong one.
    """

    def __init__(self, solution: Solution, generators: MoveGenerators, cache: VertexCache) -> None:
        self.solution = solution
        self.generators = generators
        self.cache = cache
        self.arcs = Stack()  # an entry: i << 32 | j, and its verdict
        self.inward = Stack()  # those from outside the cache, until they join `arcs`
        self.cached = Stack()
        self.cached_version: i64 = -1
        self.others = Stack()
        self.memory = filled(_SLOT_MASK + 1, -1)  # the top of a key, above its verdict
        self.now: i64 = 0
        # For each vertex: when it was hashed; its hash in the role of i; that in the role of j.
        self.hashes = filled(3 * len(solution.pred), 0)

    def refresh(self) -> None:
        """List, once each, the active arcs with an end in the cache that pass the screen."""
        solution, cached = self.solution, self.cached
        if self.cached_version != self.cache.version:
            self.cached_version = self.cache.version
            cached.size = 0
            self.cache.append_to(cached)
        self.now += 1
        self.arcs.size = 0
        self.inward.size = 0
        for at in range(cached.size):
            vertex = cached.items[at]
            if vertex == solution.depot or solution.route[vertex] != solution.depot:
                self._list_at(solution.problem, solution, vertex)
        self.arcs.extend(self.inward)

    def _list_at(self, problem: Problem, solution: Solution, vertex: i64) -> None:
        self.generators.list_active(vertex, self.others)
        depot, others, count = solution.depot, self.others.items, self.others.size
        cache, memory, hashes = self.cache, self.memory, self.hashes
        outward, outward_size = self.arcs.reserve(2 * count), self.arcs.size
        inward, inward_size = self.inward.reserve(2 * count), self.inward.size
        near = vertex
        _hash(solution, hashes, near, self.now)
        for index in range(count):
            far = other = others[index]
            # The depot stands for the sentinel of the other end's route.
            if other == depot:
                far = solution.route[vertex]
            elif solution.route[other] == depot:
                continue
            elif vertex == depot:
                near = solution.route[other]
                _hash(solution, hashes, near, self.now)
            if hashes[3 * far] != self.now:
                _hash(solution, hashes, far, self.now)
            verdict = _verdict(problem, solution, memory, hashes, near, far)
            outward[outward_size], outward[outward_size + 1] = vertex << 32 | other, verdict
            outward_size += 2 * i64(verdict != 0)
            if not cache.has(other):
                verdict = _verdict(problem, solution, memory, hashes, far, near)
                inward[inward_size], inward[inward_size + 1] = other << 32 | vertex, verdict
                inward_size += 2 * i64(verdict != 0)
        self.arcs.size = outward_size
        self.inward.size = inward_size


def _verdict(
    problem: Problem, solution: Solution, memory: vec[i64], hashes: vec[i64], i: i64, j: i64
) -> i64:
    key = hashes[3 * i + 1] ^ hashes[3 * j + 2]
    slot = key & _SLOT_MASK
    entry = memory[slot]
    if entry | ALL_OPERATORS != key | ALL_OPERATORS:
        entry = key - (key & ALL_OPERATORS) + screen(problem, solution, i, j)
        memory[slot] = entry
    return entry & ALL_OPERATORS


def _hash(solution: Solution, hashes: vec[i64], vertex: i64, now: i64) -> None:
    behind, ahead = solution.pred[vertex], solution.succ[vertex]
    key = _mixed(_mixed(_mixed(0, vertex), ahead), behind)
    for _step in range(i64(2)):
        behind = solution.pred[behind]
        key = _mixed(key, behind)
    hashes[3 * vertex], hashes[3 * vertex + 1] = now, key
    key = _mixed(key, solution.pred[behind])
    for _step in range(i64(3)):
        ahead = solution.succ[ahead]
        key = _mixed(key, ahead)
    hashes[3 * vertex + 2] = key


def _mixed(key: i64, word: i64) -> i64:
    key = ((key + word + 1) * _MULTIPLIER) & _HASH_MASK
    return key ^ (key >> 31)
