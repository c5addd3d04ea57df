"""The rich engine's shortcuts give what the long way gives."""

import numpy as np
import pytest

import filo2x
from asv_benchmarks.time_limits import day_with
from filo2x import Break, Instance, Vehicle
from filo2x.engine.rich.evaluator.best_insertion import ANY_COST
from filo2x.engine.rich.evaluator.insertion import RichInsertion
from filo2x.engine.rich.problem import NONE
from tests.rules.brute_force import EngineEvaluator
from tests.support import effort

seeds = pytest.mark.parametrize("seed", range(effort(20, 2)))


@seeds
def test_two_labels_time_a_single_break_as_the_scheduler_does(seed):
    rng, stops = np.random.default_rng(seed), 8
    openings = rng.integers(0, 400, stops + 1)
    windows = np.column_stack([openings, openings + rng.integers(50, 400, stops + 1)])
    windows[0] = rng.integers(30), rng.integers(500, 900)
    lunch = Break(duration=40, window=(150, 150 + 20 * seed), skip_if_finished=seed % 2 == 0)
    instance = Instance(
        coords=rng.integers(0, 60, (stops + 1, 2)),
        time_windows=windows,
        service_time=[3, *rng.integers(0, 30, stops)],
        vehicles=[Vehicle(breaks=[lunch])],
    )
    engine, warps = EngineEvaluator(instance), []
    (vehicle,) = engine.vehicle_types
    assert vehicle.has_single_break
    for _ in range(effort(200, 20)):
        nodes, results = 1 + rng.permutation(stops)[: rng.integers(1, 7)], []
        for vehicle.has_single_break in (True, False):
            route = engine.evaluate(nodes.tolist(), 0)
            results.append([route.warp, *list(route.earliest_departure)[: route.last]])
        assert results[0] == pytest.approx(results[1], abs=1e-6)
        warps.append(route.warp)
    assert min(warps) == 0 < max(warps)


@seeds
@pytest.mark.parametrize("rules", ["", "windows", "windows breaks", "windows hourly", "rides"])
def test_a_confirmed_insertion_of_a_shipment_is_the_cheapest(rules, seed):
    instance = day_with({"shipments", *rules.split()}, 12, seed)
    nodes = max(filo2x.solve(instance, iterations=0, seed=seed).routes, key=len)
    pickup = next(node for node in nodes[seed % 3 :] + nodes if node % 2)
    rest = [node for node in nodes if node not in (pickup, pickup + 1)]
    engine, costs = EngineEvaluator(instance), []
    for first in range(len(rest) + 1):
        for second in range(first, len(rest) + 1):
            pair = [*rest[:first], pickup, *rest[first:second], pickup + 1, *rest[second:]]
            route = engine.evaluate(pair, 0)
            costs += [] if route.excess else [route.cost]

    route, insertion = engine.evaluate(rest, 0), RichInsertion(engine.solution.evaluator)
    insertion.reset(ANY_COST)
    insertion.trusts_estimates = True
    insertion.offer(engine.solution.problem, route, engine.vertices[pickup])
    if not insertion.confirm(ANY_COST):
        insertion.offer(engine.solution.problem, route, engine.vertices[pickup])
    assert insertion.request != NONE
    # A shortlist of six may miss the best where the estimates leave out a cost.
    assert route.cost + insertion.delta == pytest.approx(
        min(costs), rel=0.02 * ("hourly" in rules) + 1e-9
    )
