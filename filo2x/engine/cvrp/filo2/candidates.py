"""This module lists the arcs at the cached vertices on which some operator may improve."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import Stack, filled
from filo2x.engine.cvrp.filo2.move_generators import MoveGenerators
from filo2x.engine.cvrp.filo2.operators.prefilter import ALL_OPERATORS, prefilter
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.solution import CvrpSolution
from filo2x.engine.cvrp.vertex_cache import VertexCache

_SLOT_MASK: Final = (1 << 14) - 1  # the low bits of a key give its slot in `mask_table`
_HASH_MASK: Final = (1 << 62) - 1  # keeps a hash within 62 bits
_MULTIPLIER: Final = 2850178704830799621  # odd, and near 2 ** 62 over the golden ratio


@final
class CandidateArcs:
    """`CandidateArcs` lists the arcs that local search should evaluate, and with which operators.

    Each arc comes with its operator mask from `prefilter`. A move leaves most masks as they were,
    so recent ones are kept in a hash table. Their key is a 52-bit hash of the vertices that
    `prefilter` reads. A collision could hide an improving move, but never cause a wrong one.
    """

    def __init__(
        self, solution: CvrpSolution, generators: MoveGenerators, cache: VertexCache
    ) -> None:
        self.solution = solution
        self.generators = generators
        self.cache = cache
        self.arcs = Stack()  # pairs of a packed arc, i << 32 | j, and its operator mask
        self.inward = Stack()  # pairs for arcs from outside the cache, which go last in `arcs`
        self.cached = Stack()  # a copy of the vertices in the cache
        self.cached_version: i64 = -1  # the cache's `version` when that copy was made
        self.neighbors = Stack()  # scratch space for one vertex's active neighbours
        # Each slot holds the high bits of a key, with an operator mask in the low 24 bits.
        self.mask_table = filled(_SLOT_MASK + 1, -1)
        self.stamp: i64 = 0  # counts the calls of `refresh`
        # Each vertex has three entries: the `stamp` at which it was hashed, its hash as the i of an
        # arc (i, j), and its hash as the j.
        self.hashes = filled(3 * len(solution.pred), 0)

    def refresh(self) -> None:
        """Refill `arcs` with the active arcs that have an end in the cache and may give a gain.

        An active arc is a short one that the granular search may add, and the cache holds the
        recently touched vertices. Each arc is listed once, with the mask of the operators that may
        improve on it. Arcs at unserved customers are left out.
        """
        solution, cached = self.solution, self.cached
        if self.cached_version != self.cache.version:
            self.cached_version = self.cache.version
            cached.size = 0
            self.cache.append_to(cached)
        self.stamp += 1
        self.arcs.size = 0
        self.inward.size = 0
        for index in range(cached.size):
            vertex = cached.items[index]
            if vertex == solution.depot or solution.route[vertex] != solution.depot:
                self._add_arcs_at(solution.problem, solution, vertex)
        self.arcs.extend(self.inward)

    def _add_arcs_at(self, problem: CvrpProblem, solution: CvrpSolution, vertex: i64) -> None:
        """Append the active arcs at `vertex` whose operator mask is not 0.

        Arcs out of `vertex` go to `arcs`. Arcs into it go to `inward`, unless their tail is in the
        cache and so lists them itself. The mask has a bit for each operator that may improve on the
        arc, and is stored beside the arc. Arcs at unserved customers are skipped.
        """
        self.generators.list_active(vertex, self.neighbors)
        depot, neighbors, count = solution.depot, self.neighbors.items, self.neighbors.size
        cache, table, hashes = self.cache, self.mask_table, self.hashes
        outward, outward_size = self.arcs.reserve(2 * count), self.arcs.size
        inward, inward_size = self.inward.reserve(2 * count), self.inward.size
        near = vertex
        _update_hashes(solution, hashes, near, self.stamp)
        for index in range(count):
            far = neighbor = neighbors[index]
            # The depot stands for the sentinel of the other end's route.
            if neighbor == depot:
                far = solution.route[vertex]
            elif solution.route[neighbor] == depot:
                continue
            elif vertex == depot:
                near = solution.route[neighbor]
                _update_hashes(solution, hashes, near, self.stamp)
            if hashes[3 * far] != self.stamp:
                _update_hashes(solution, hashes, far, self.stamp)
            mask = _operator_mask(problem, solution, table, hashes, near, far)
            outward[outward_size], outward[outward_size + 1] = vertex << 32 | neighbor, mask
            outward_size += 2 * i64(mask != 0)
            if not cache.has(neighbor):
                mask = _operator_mask(problem, solution, table, hashes, far, near)
                inward[inward_size], inward[inward_size + 1] = neighbor << 32 | vertex, mask
                inward_size += 2 * i64(mask != 0)
        self.arcs.size = outward_size
        self.inward.size = inward_size


def _operator_mask(
    problem: CvrpProblem, solution: CvrpSolution, table: vec[i64], hashes: vec[i64], i: i64, j: i64
) -> i64:
    """Return `prefilter`'s mask for the arc (i, j): from `table`, or else computed and stored.

    The mask has a bit for each operator that may have an improving move on the arc. The entries of
    `i` and `j` in `hashes` must be up to date.
    """
    key = hashes[3 * i + 1] ^ hashes[3 * j + 2]
    slot = key & _SLOT_MASK
    entry = table[slot]
    if entry | ALL_OPERATORS != key | ALL_OPERATORS:
        entry = key - (key & ALL_OPERATORS) + prefilter(problem, solution, i, j)
        table[slot] = entry
    return entry & ALL_OPERATORS


def _update_hashes(solution: CvrpSolution, hashes: vec[i64], vertex: i64, stamp: i64) -> None:
    """Store in `hashes` the `stamp` and two hashes of the part of the route around `vertex`.

    The first hash covers the vertices that `prefilter` reads around the i of an arc: three before
    it and one after. The second covers those around the j: four on each side.
    """
    behind, ahead = solution.pred[vertex], solution.succ[vertex]
    key = _mix(_mix(_mix(0, vertex), ahead), behind)
    for _step in range(i64(2)):
        behind = solution.pred[behind]
        key = _mix(key, behind)
    hashes[3 * vertex], hashes[3 * vertex + 1] = stamp, key
    key = _mix(key, solution.pred[behind])
    for _step in range(i64(3)):
        ahead = solution.succ[ahead]
        key = _mix(key, ahead)
    hashes[3 * vertex + 2] = key


def _mix(key: i64, word: i64) -> i64:
    """Return the 62-bit hash that results from mixing the integer `word` into the hash `key`."""
    key = ((key + word + 1) * _MULTIPLIER) & _HASH_MASK
    return key ^ (key >> 31)
