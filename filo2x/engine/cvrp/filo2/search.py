"""This module implements the paper's core optimisation procedure (Algorithm 3), in parallel."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.batch import Batch
from filo2x.engine.common.rng import Rng
from filo2x.engine.common.schedule import geometric_cooling
from filo2x.engine.common.search import Budget
from filo2x.engine.cvrp.annealing import draw_threshold, mean_cost_of_random_pairs
from filo2x.engine.cvrp.filo2.adaptation import Gamma, Omega
from filo2x.engine.cvrp.filo2.local_search import Filo2LocalSearch
from filo2x.engine.cvrp.filo2.move_generators import GranularArcs, MoveGenerators
from filo2x.engine.cvrp.filo2.shaking import Shaking
from filo2x.engine.cvrp.replay import record_change
from filo2x.engine.cvrp.search import CvrpSearch
from filo2x.engine.cvrp.solution import CvrpSolution
from filo2x.engine.cvrp.vertex_cache import VertexCache
from filo2x.model.params import Params

# A batch's metadata holds the seed customer, the offset of the second snapshot, and then two
# snapshots of the vertex cache: one taken after shaking, and one after local search.
_SEED: Final = 0
_SECOND_SNAPSHOT: Final = 1
_FIRST_SNAPSHOT: Final = 2


@final
class Filo2Search(CvrpSearch):
    """A `Filo2Search` is one solver of the published algorithm, with one iteration in each batch.

    An iteration is a shaking followed by local search. Every solver decides for itself whether
    simulated annealing accepts the change. They all agree, because they draw from generators with
    the same `shared_seed`.
    """

    def __init__(
        self,
        solution: CvrpSolution,
        budget: Budget,
        seed: i64,
        shared_seed: i64,
        arcs: GranularArcs,
        params: Params,
    ) -> None:
        """Set up one solver on `solution`, with the stop rules of `budget`.

        `seed` seeds this solver's own random numbers. `shared_seed` must be equal in all solvers,
        so that they accept the same changes. `arcs` are the candidate arcs of the local search, and
        `params` holds the paper's parameters.
        """
        super().__init__(solution, budget, seed)
        generators = MoveGenerators(arcs, float(params.gamma_base))
        cache = VertexCache(solution.depot, params.cache_size)
        shared_rng = Rng(shared_seed)
        self.cache = cache  # the vertices that the current iteration has touched
        self.shared_rng = shared_rng  # draws the same numbers in every solver
        self.shaking = Shaking(solution, cache, self.rng)
        self.local_search = Filo2LocalSearch(solution, generators, cache, self.rng)
        self.omega = Omega(solution.depot + 1, params)  # the shaking intensities
        # These are the sparsification factors, which set how many move generators are active.
        self.gamma = Gamma(solution.depot + 1, generators, params)
        scale = mean_cost_of_random_pairs(solution.problem, shared_rng)
        self.initial_temperature = float(params.sa_initial_factor) * scale  # T0 in the paper
        self.final_ratio = float(params.sa_final_factor)  # the final temperature over T0

    def generate(self) -> Batch:
        """Shake around a random customer, run local search, and return the change as a batch.

        Shaking removes a few nearby customers and reinserts them. The solution is restored
        afterwards: only `synchronize` changes the reference solution. If the shaking gives no
        feasible solution, the batch has no edits.
        """
        solution, metadata = self.solution, self.metadata
        seed = self.rng.below(solution.depot)
        self.cache.clear()
        feasible = self.shaking.run(seed, self.omega.values[seed])
        metadata.push(seed)
        metadata.push(0)
        self.cache.append_to(metadata)
        metadata.items[_SECOND_SNAPSHOT] = metadata.size
        if feasible:  # otherwise the iteration still counts, but has no edits
            self.local_search.run()
            self.cache.append_to(metadata)
            record_change(solution, self.edits)
        solution.undo()
        return self.make_batch(1)

    def synchronize(self, batch: Batch) -> None:
        """Replay a batch's change, accept or reject it by annealing, and adapt gamma and omega.

        A change that conflicts with the reference solution, or makes it infeasible, is discarded,
        and does not count as an iteration. Otherwise the outcome is committed, and the best
        solution and the progress are updated. Gamma is a vertex's sparsification factor, and omega
        its shaking intensity.
        """
        solution, rng = self.solution, self.shared_rng
        mean_arc = float(solution.cost) / float(solution.depot + 2 * solution.num_routes)
        if len(batch.edits):
            self.changes += 1
            if not self.replayer.apply(batch, 0, len(batch.edits)):
                self.discarded += 1
                return
        delta = solution.cost - solution.committed_cost
        new_best = solution.cost < self.best.cost
        temperature = geometric_cooling(self.initial_temperature, self.final_ratio, self.progress)
        if delta > draw_threshold(temperature, rng):
            solution.undo()
        self.commit_batch(batch, 1)

        seed, boundary = batch.metadata[_SEED], batch.metadata[_SECOND_SNAPSHOT]
        self.gamma.update(batch, boundary, new_best, self.expected_iterations())
        scaled_delta = float(delta) / max(mean_arc, 1e-9)
        self.omega.update(batch, _FIRST_SNAPSHOT, boundary, seed, scaled_delta, rng)
