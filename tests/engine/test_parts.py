"""The engine's smaller parts, each against a plain version of its rule."""

import numpy as np
import pytest
from librt.vecs import vec
from mypy_extensions import i64

import filo2x
from filo2x.engine.adaptation import Gamma, Omega
from filo2x.engine.bin_packing import first_fit
from filo2x.engine.buffers import Stack
from filo2x.engine.change import Batch
from filo2x.engine.heap import Heap
from filo2x.engine.move_generators import GranularArcs, MoveGenerators
from filo2x.engine.problem import Problem
from filo2x.engine.rng import Rng
from filo2x.engine.route_minimization import RouteMinimization
from filo2x.engine.savings import Savings
from filo2x.engine.solution import Solution
from filo2x.engine.vertex_cache import VertexCache
from filo2x.preprocess.packing import Packing
from tests.support import effort, engine_solution, is_feasible, random_instance, rings


def problem_of(instance, neighbors=1500):
    return Problem(Packing(instance, neighbors, 0.01, 1, lambda: None).packed)


def test_the_generator_gives_one_stream_compiled_or_not():
    rng, state = Rng(12345), 12345
    for _ in range(100):
        state = (state * 6364136223846793005 + 1442695040888963407) % 2**62
        assert rng.bits() == state >> 31


def test_the_heap_sorts():
    keys, heap = np.random.default_rng(0).integers(-99, 99, 300).tolist(), Heap()
    for key in keys:
        heap.push(key, key)
    assert [heap.pop() for _ in keys] == sorted(keys)


def test_the_cache_drops_the_vertex_touched_longest_ago():
    cache, vertices = VertexCache(10, 3), Stack()
    for vertex in (1, 2, 3, 1, 14):  # 14 is a sentinel
        cache.touch(vertex)
    cache.append_to(vertices)
    assert list(vertices.copy()) == [10, 1, 3]


@pytest.mark.parametrize("seed", range(5))
def test_first_fit(seed):
    demands = sorted(np.random.default_rng(seed).integers(1, 70, 200).tolist(), reverse=True)
    loads = []
    for demand in demands:
        index = next((at for at, load in enumerate(loads) if load + demand <= 100), len(loads))
        loads[index : index + 1] = [sum(loads[index : index + 1]) + demand]
    assert first_fit(vec[i64](demands), 100) == len(loads)


@pytest.mark.parametrize("costs", ["exact", "real_asymmetric"])
def test_savings_equal_those_from_sorting_all_pairs(costs):
    problem = problem_of(random_instance(2, 60, costs))
    depot, cost, pairs = problem.depot, problem.cost, []
    for i in range(depot):
        nearest = [problem.neighbor(i, rank) for rank in range(problem.degree)]
        for j in [j for j in nearest if problem.origin[j] > problem.origin[i]][:10]:
            pairs += [
                (cost(a, depot) + cost(depot, b) - cost(a, b), a, b) for a, b in ((i, j), (j, i))
            ]
    routes = {customer: [customer] for customer in range(depot)}
    for saving, a, b in sorted(pairs, key=lambda pair: -pair[0]):
        merged = routes[a] + routes[b]
        fits = sum(problem.demand[stop] for stop in merged) <= problem.capacity
        if (
            saving >= 0
            and fits
            and routes[a] is not routes[b]
            and (routes[a][-1], routes[b][0]) == (a, b)
        ):
            routes |= dict.fromkeys(merged, merged)
    built = Solution(problem, Savings(problem, 10, True).run(lambda: None))
    assert set(map(tuple, rings(built).values())) == set(map(tuple, routes.values()))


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
    others = Stack()
    for i in vertices:
        generators.list_active(i, others)
        assert sorted(others.copy()) == [j for j in vertices if (i, j) in on or (j, i) in on]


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
    assert is_feasible(solution) and solution.routes < 15 and solution.cost < cost
