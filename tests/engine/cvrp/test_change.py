"""Undo restores the state; a stale change is applied feasibly, or leaves no trace."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

import filo2x
from filo2x.engine.common.batch import Batch
from filo2x.engine.common.buffers import Stack, filled
from filo2x.engine.cvrp.filo2.operators.catalog import simple_operators
from filo2x.engine.cvrp.operators import two_opt
from filo2x.engine.cvrp.replay import CvrpReplayer, record_change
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


def recorded(solution):
    """Return the change since the checkpoint, and undo it."""
    edits = Stack()
    record_change(solution, edits)
    solution.undo()
    return Batch(edits.copy(), filled(0, 0), 1)


def apply(solution, change):
    applied = CvrpReplayer(solution).apply(change, 0, len(change.edits))
    solution.commit()
    return applied


def random_edit(solution, rng):
    i, j = rng.choice(solution.depot, 2, replace=False).tolist()
    if rng.random() < 0.4:
        solution.remove(i, i)
        solution.insert(i, solution.empty_route() if rng.random() < 0.3 else j)
        return
    operator = simple_operators()[rng.choice([0, 1, 2, rng.integers(22)])]
    if operator.evaluate(solution.problem, solution, i, j, solution.problem.cost(i, j)):
        operator.apply(solution, VertexCache(solution.depot, 5), i, j)


def arc_set(solution):
    tours = (
        [solution.depot, *stops, solution.depot] for stops in checked_routes(solution).values()
    )
    return {arc for tour in tours for arc in pairwise(tour)}


@pytest.mark.parametrize("constraint", ["capacity", "length", "fleet"])
@pytest.mark.parametrize("costs", ["nearest", "real_asymmetric"])
def test_stale_changes(costs, constraint):
    rng = np.random.default_rng(0)
    instance = random_instance(0, 25, costs, constraint, capacity=40)
    routes = filo2x.solve(instance, iterations=0).routes
    solution = engine_solution(instance, routes)[1]
    outcomes = Counter()
    for _ in range(effort(300, 40)):
        before, old_arcs, changes = state(solution), arc_set(solution), []
        for _ in range(4):
            for _ in range(rng.integers(1, 3)):
                random_edit(solution, rng)
            new_arcs = arc_set(solution)
            valid = is_feasible(solution) and solution.num_routes <= solution.route_limit
            changes.append((recorded(solution), old_arcs - new_arcs, new_arcs - old_arcs, valid))
            assert state(solution) == before
        for change, dropped, added, valid in changes:
            met, met_arcs = state(solution), arc_set(solution)
            applied = apply(solution, change)
            if met_arcs == old_arcs:
                assert applied == valid
            if applied:
                assert dropped <= met_arcs and arc_set(solution) == met_arcs - dropped | added
                assert is_feasible(solution) and solution.num_routes <= solution.route_limit
            else:
                assert state(solution) == met
            outcomes[applied, met_arcs == old_arcs] += bool(added)
    assert outcomes[True, False] and outcomes[False, False]


def in_a_row(routes):
    """A solution whose engine numbering is the input's, less one."""
    nodes = 1 + sum(map(len, routes))
    matrix = abs(np.arange(nodes)[:, None] - np.arange(nodes))
    instance = filo2x.Instance(matrix=matrix, demands=[0] * nodes, capacity=1)
    return engine_solution(instance, [[stop + 1 for stop in route] for route in routes])[1]


def test_two_changes_that_together_make_a_subtour():
    solution = in_a_row([[0, 1, 2, 3], [4, 5, 6, 7]])
    two_opt_star, cache = simple_operators()[1], VertexCache(solution.depot, 5)
    two_opt_star.apply(solution, cache, 2, 5)  # 0 1 2 5 6 7, and 4 3
    first = recorded(solution)
    two_opt_star.apply(
        solution, cache, 6, 1
    )  # 4 5 6 1 2 3, and 0 7: after the first, 1 2 5 6 is a subtour
    second = recorded(solution)
    assert apply(solution, first)
    before = state(solution)
    assert not apply(solution, second)
    assert state(solution) == before


def test_a_change_does_not_depend_on_route_slots():
    solution = in_a_row([[0], [1, 2, 3], [4, 5, 6]])
    slot = solution.route[0]
    solution.remove(5, 5)
    solution.insert(5, solution.empty_route())
    stale = recorded(solution)
    solution.remove(0, 0)
    solution.insert(0, 1)
    solution.remove(3, 3)
    solution.insert(3, slot)  # the slot of the first route now holds another
    solution.commit()
    assert apply(solution, stale)
    assert sorted(checked_routes(solution).values()) == [[0, 1, 2], [3], [4, 6], [5]]


def test_rewind_takes_back_several_checkpoints():
    instance = random_instance(1, 20)
    rng = np.random.default_rng(1)
    solution = engine_solution(instance, random_routes(instance, rng))[1]
    before = state(solution)
    for _ in range(50):
        solution.checkpoint()
        random_edit(solution, rng)
    assert state(solution) != before
    solution.rewind()
    assert state(solution) == before


def test_a_move_and_its_inverse_record_nothing():
    solution = in_a_row([[0, 1, 2, 3, 4]])
    two_opt.apply(solution, VertexCache(5, 5), 0, 3)
    two_opt.apply(solution, VertexCache(5, 5), 0, 1)
    assert len(recorded(solution).edits) == 0
