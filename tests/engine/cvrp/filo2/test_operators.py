"""Every operator's predicted delta and feasibility equal a recomputation."""

from itertools import product

import numpy as np
import pytest

from filo2x.engine.common.buffers import Stack
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp.filo2.candidates import CandidateArcs
from filo2x.engine.cvrp.filo2.local_search import Filo2LocalSearch
from filo2x.engine.cvrp.filo2.move_generators import GranularArcs, MoveGenerators
from filo2x.engine.cvrp.filo2.operators.catalog import relocation, simple_operators
from filo2x.engine.cvrp.filo2.operators.ejection_chain import EjectionChain
from filo2x.engine.cvrp.filo2.operators.prefilter import operator_bit, prefilter
from filo2x.engine.cvrp.operators.two_arcs import TWO_OPT_STAR_REVERSED
from filo2x.engine.cvrp.vertex_cache import VertexCache
from tests.support import (
    checked_routes,
    effort,
    engine_solution,
    is_feasible,
    random_instance,
    random_routes,
    state,
)

PROBLEM_TYPES = list(
    product(["nearest", "real_asymmetric"], ["capacity", "length", "vehicle_cost"])
)


def random_solution(seed, customers, costs, constraint, capacity=24):
    instance = random_instance(seed, customers, costs, constraint, capacity)
    return engine_solution(instance, random_routes(instance, np.random.default_rng(seed)))[1]


def arcs(solution):
    """All customer pairs, and each customer with its own route's sentinel."""
    for i in range(solution.depot):
        yield from ((i, j) for j in range(solution.depot) if j != i)
        yield from ((i, solution.route[i]), (solution.route[i], i))


def all_generators(solution):
    return MoveGenerators(GranularArcs(solution.problem, 25, lambda: None), 1.0)


def test_there_are_22_distinct_operators():
    shapes = [(o.kind, o.shape) for o in simple_operators()]
    assert len({(k, s.a_size, s.b_size, s.a_reversed, s.b_reversed) for k, s in shapes}) == 22


@pytest.mark.parametrize("index", range(22))
def test_delta_and_feasibility_match_the_applied_move(index):
    operator, outcomes, at_depot = simple_operators()[index], set(), 0
    for seed, (costs, constraint) in product(range(effort(5, 1)), PROBLEM_TYPES):
        solution = random_solution(seed, 18, costs, constraint, capacity=36)
        problem, before, cost = solution.problem, state(solution), solution.cost
        for i, j in list(arcs(solution)):
            delta = operator.evaluate(problem, solution, i, j, problem.cost(i, j))
            if delta == 0:
                continue
            feasible = operator.is_feasible(problem, solution, i, j, delta)
            operator.apply(solution, VertexCache(solution.depot, 50), i, j)
            assert (solution.cost - cost, is_feasible(solution)) == (delta, feasible)
            assert j in (solution.succ[i], solution.pred[i])
            outcomes.add(feasible)
            at_depot += max(i, j) > solution.depot
            solution.undo()
            assert state(solution) == before
    assert outcomes == {True, False}
    assert at_depot or index in (1, 2) or operator.shape.b_size or not effort(True, False)


@pytest.mark.parametrize(("costs", "constraint"), PROBLEM_TYPES)
def test_a_reversed_two_opt_star_may_start_at_another_routes_depot(costs, constraint):
    operator, moves = simple_operators()[TWO_OPT_STAR_REVERSED], 0
    for seed in range(5):
        solution = random_solution(seed, 18, costs, constraint, capacity=36)
        problem, cost = solution.problem, solution.cost
        for pair in product(range(solution.depot), checked_routes(solution)):
            for i, j in (pair, pair[::-1]):
                if delta := operator.evaluate(problem, solution, i, j, problem.cost(i, j)):
                    feasible = operator.is_feasible(problem, solution, i, j, delta)
                    operator.apply(solution, VertexCache(0, 0), i, j)
                    assert (solution.cost - cost, is_feasible(solution)) == (delta, feasible)
                    solution.undo()
                    moves += 1
    assert moves


def test_relocation_finds_every_improving_move_of_one_customer():
    solutions = (random_solution(seed, 16, "real_asymmetric", "capacity") for seed in range(99))
    solution = next(drawn for drawn in solutions if 1 in map(len, checked_routes(drawn).values()))
    problem, cost = solution.problem, solution.cost
    for i, j in list(arcs(solution)):
        if i < solution.depot:
            delta = relocation().evaluate(problem, solution, i, j, problem.cost(i, j))
            solution.remove(i, i)
            solution.insert(i, j)
            assert delta == min(0, solution.cost - cost)
            solution.undo()


@pytest.mark.parametrize("costs", ["nearest", "exact", "real_asymmetric"])
@pytest.mark.parametrize("constraint", ["capacity", "vehicle_cost"])
@pytest.mark.parametrize("table", [True, False])
def test_the_prefilter_passes_every_improving_move(costs, constraint, table, monkeypatch):
    if not table:
        monkeypatch.setattr("filo2x.search.packing.costs.TABLE_NODES", 0)
    found, passed, tried = set(), 0, 0
    for seed, capacity in product(range(effort(4, 1)), (12, 36, 200)):
        solution = random_solution(seed, 20, costs, constraint, capacity)
        problem, operators = solution.problem, simple_operators()
        for i, j in arcs(solution):
            mask = prefilter(problem, solution, i, j)
            for index, operator in enumerate(operators):
                passes = bool(mask & operator_bit(operator))
                if (
                    operator.evaluate(problem, solution, i, j, problem.cost(i, j))
                    < -problem.tolerance
                ):
                    assert passes
                    found.add(index)
                else:
                    tried += 1
                    passed += passes
    assert len(found) == 22
    assert passed < 0.1 * tried or not problem.symmetric


def test_cached_masks_follow_the_solution():
    solution, rng = random_solution(2, 24, "nearest", "capacity", 60), np.random.default_rng(0)
    depot, cache = solution.depot, VertexCache(solution.depot, 8)
    generators, neighbors, active = all_generators(solution), Stack(), set()
    for vertex in range(depot + 1):
        generators.list_active(vertex, neighbors)
        active |= {(vertex, neighbor) for neighbor in neighbors.copy()}
    candidates = CandidateArcs(solution, generators, cache)
    for _ in range(effort(200, 20)):
        customer, before = rng.choice(depot, 2, replace=False).tolist()
        cache.remove(solution, customer)
        cache.insert(solution, customer, before)
        candidates.refresh()
        expected = [
            (min(i, depot) << 32 | min(j, depot), mask)
            for i, j in arcs(solution)
            if (min(i, depot), min(j, depot)) in active
            if cache.has(min(i, depot)) or cache.has(min(j, depot))
            if (mask := prefilter(solution.problem, solution, i, j))
        ]
        words = list(candidates.arcs.copy())
        listed = sorted(zip(words[::2], words[1::2], strict=True))
        assert listed == sorted(expected) != []


@pytest.mark.parametrize(("costs", "constraint"), PROBLEM_TYPES)
def test_ejection_chains_are_feasible_and_evaluated_correctly(costs, constraint):
    long_chains = 0
    for seed in range(effort(6, 2)):
        solution = random_solution(seed, 24, costs, constraint, capacity=12)
        problem, cost = solution.problem, solution.cost
        chain = EjectionChain(solution, all_generators(solution))
        for i, j in list(arcs(solution)):
            delta = relocation().evaluate(problem, solution, i, j, problem.cost(i, j))
            if delta < 0 and (node := chain.find(i, j, delta)) >= 0:
                chain.apply(node, VertexCache(solution.depot, 50))
                assert solution.cost - cost == chain.delta[node] < 0
                assert is_feasible(solution)
                long_chains += node > 0
                solution.undo()
    assert long_chains


@pytest.mark.parametrize(("costs", "constraint"), PROBLEM_TYPES)
def test_local_search_ends_in_a_local_optimum(costs, constraint):
    solution = random_solution(1, 14, costs, constraint)
    problem, cache = solution.problem, VertexCache(solution.depot, 50)
    for vertex in range(solution.depot + 1):
        cache.touch(vertex)
    search, costs_seen = Filo2LocalSearch(solution, all_generators(solution), cache, Rng(1)), []
    while solution.cost not in costs_seen:
        costs_seen.append(solution.cost)
        search.run()
    assert len(costs_seen) > 1 and is_feasible(solution)
    for operator, (i, j) in product(simple_operators(), arcs(solution)):
        delta = operator.evaluate(problem, solution, i, j, problem.cost(i, j))
        if delta < -problem.tolerance and max(i, j) < solution.depot:
            assert not operator.is_feasible(problem, solution, i, j, delta)
