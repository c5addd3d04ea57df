"""Core optimisation as published (the paper's Algorithm 3): one change an iteration."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.batch import Batch
from filo2x.engine.common.rng import Rng
from filo2x.engine.common.schedule import cooled
from filo2x.engine.common.search import Budget
from filo2x.engine.cvrp.annealing import mean_cost_of_random_pairs, threshold
from filo2x.engine.cvrp.filo2.adaptation import Gamma, Omega
from filo2x.engine.cvrp.filo2.local_search import LocalSearch
from filo2x.engine.cvrp.filo2.move_generators import GranularArcs, MoveGenerators
from filo2x.engine.cvrp.filo2.shaking import Shaking
from filo2x.engine.cvrp.replay import record
from filo2x.engine.cvrp.search import PlainSearch
from filo2x.engine.cvrp.solution import Solution
from filo2x.engine.cvrp.vertex_cache import VertexCache
from filo2x.model.params import Params

# A batch's notes: the seed customer; where the second snapshot starts; then the vertex cache
# after shaking, and the vertex cache after local search.
_SEED: Final = 0
_SECOND_SNAPSHOT: Final = 1
_FIRST_SNAPSHOT: Final = 2


@final
class PaperSearch(PlainSearch):
    def __init__(
        self,
        solution: Solution,
        budget: Budget,
        seed: i64,
        shared_seed: i64,
        arcs: GranularArcs,
        params: Params,
    ) -> None:
        super().__init__(solution, budget, seed)
        generators = MoveGenerators(arcs, float(params.gamma_base))
        cache = VertexCache(solution.depot, params.cache_size)
        shared_rng = Rng(shared_seed)
        self.cache = cache
        self.shared_rng = shared_rng
        self.shaking = Shaking(solution, cache, self.rng)
        self.local_search = LocalSearch(solution, generators, cache, self.rng)
        self.omega = Omega(solution.depot + 1, params)
        self.gamma = Gamma(solution.depot + 1, generators, params)
        scale = mean_cost_of_random_pairs(solution.problem, shared_rng)
        self.first_temperature = float(params.sa_initial_factor) * scale
        self.cooling = float(params.sa_final_factor)

    def generate(self) -> Batch:
        solution, notes = self.solution, self.notes
        seed = self.rng.below(solution.depot)
        self.cache.clear()
        feasible = self.shaking.run(seed, self.omega.values[seed])
        notes.push(seed)
        notes.push(0)
        self.cache.append_to(notes)
        notes.items[_SECOND_SNAPSHOT] = notes.size
        if feasible:  # else the iteration is spent, and changes nothing
            self.local_search.run()
            self.cache.append_to(notes)
            record(solution, self.edits)
        solution.undo()
        return self.seal(1)

    def absorb(self, batch: Batch) -> None:
        solution, rng = self.solution, self.shared_rng
        mean_arc = float(solution.cost) / float(solution.depot + 2 * solution.routes)
        if len(batch.edits):
            self.changes += 1
            if not self.replayer.apply(batch, 0, len(batch.edits)):
                self.discarded += 1
                return
        rise = solution.cost - solution.committed_cost
        new_best = solution.cost < self.best.cost
        if rise > threshold(cooled(self.first_temperature, self.cooling, self.progress), rng):
            solution.undo()
        self.advance(batch, 1)

        second = batch.notes[_SECOND_SNAPSHOT]
        self.gamma.update(batch, second, new_best, self.expected_iterations())
        in_arcs = float(rise) / max(mean_arc, 1e-9)
        self.omega.update(batch, _FIRST_SNAPSHOT, second, batch.notes[_SEED], in_arcs, rng)
