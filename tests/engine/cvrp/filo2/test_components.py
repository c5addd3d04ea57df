"""FILO2's smaller components agree with simple reference implementations."""

import numpy as np
import pytest
from librt.vecs import vec
from mypy_extensions import i64

import filo2x
from filo2x.engine.common.batch import Batch
from filo2x.engine.common.buffers import Stack
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp.filo2.adaptation import Gamma, Omega
from filo2x.engine.cvrp.filo2.bin_packing import first_fit
from filo2x.engine.cvrp.filo2.move_generators import GranularArcs, MoveGenerators
from filo2x.engine.cvrp.filo2.route_minimization import RouteMinimization
from tests.support import effort, engine_solution, is_feasible, problem_of, random_instance


@pytest.mark.parametrize("seed", range(5))
def test_first_fit(seed):
    demands = sorted(np.random.default_rng(seed).integers(1, 70, 200).tolist(), reverse=True)
    loads = []
    for demand in demands:
        index = next((slot for slot, load in enumerate(loads) if load + demand <= 100), len(loads))
        loads[index : index + 1] = [sum(loads[index : index + 1]) + demand]
    assert first_fit(vec[i64](demands), 100) == len(loads)


def test_an_edge_is_active_while_either_end_has_it_on():
    problem = problem_of(random_instance(4, 60, "exact"))
    vertices, rng = range(problem.depot + 1), np.random.default_rng(0)
    generators, gammas = MoveGenerators(GranularArcs(problem, 12, lambda: None), 0.25), {}
    for vertex in rng.choice(vertices, 100).tolist():
        gammas[vertex] = float(rng.choice([0.25, 0.5, 1]))
        generators.set_gamma(vertex, gammas[vertex])
    on = {
        (i, j)
        for i in vertices
        for j in sorted(vertices, key=lambda j: problem.cost(i, j))[1:][
            : round(12 * gammas.get(i, 0.25))
        ]
    }
    neighbors = Stack()
    for i in vertices:
        generators.list_active(i, neighbors)
        assert sorted(neighbors.copy()) == [j for j in vertices if (i, j) in on or (j, i) in on]


@pytest.mark.parametrize(("rise", "expected"), [(2.0, [4, 3, 6]), (0.1, [6, 4, 7])])
def test_omega_moves_towards_the_seeds(rise, expected):
    omega = Omega(3, filo2x.Params())
    omega.values = vec[i64]([5, 3, 7])
    omega.update(Batch(vec[i64](), vec[i64]([0, 1, 2]), 1), 0, 3, 0, rise, Rng(0))
    assert list(omega.values) == expected


def test_gamma_doubles_after_failures_and_resets_on_a_new_best():
    problem = problem_of(random_instance(0, 9))
    gamma = Gamma(10, MoveGenerators(GranularArcs(problem, 8, lambda: None), 0.25), filo2x.Params())
    batch, seen = Batch(vec[i64](), vec[i64]([3]), 1), []
    for new_best in [False] * 6 + [True]:
        gamma.update(batch, 0, new_best, 40.0)  # allows 0.5 * 40 * 1 / 10 = 2 failures
        seen.append(gamma.values[3])
    assert seen == [0.25, 0.5, 0.5, 1, 1, 1, 0.25]


@pytest.mark.parametrize("constraint", ["capacity", "length"])
def test_route_minimisation_compacts_a_loose_solution(constraint):
    instance = random_instance(5, 30, "nearest", constraint)
    solution = engine_solution(instance, [[c] for c in range(31) if c != instance.depot])[1]
    cost, arcs = solution.cost, GranularArcs(solution.problem, 10, lambda: None)
    RouteMinimization(solution, arcs, 50, Rng(0)).run(1, effort(200, 15), lambda: False)
    assert is_feasible(solution) and solution.num_routes < 15 and solution.cost < cost
