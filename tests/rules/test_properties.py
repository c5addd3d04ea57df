"""Every rule, alone and in combination. FILO2X_CASES sets how many random cases are drawn."""

import os

import numpy as np
import pytest

import filo2x
from filo2x.model.constraints import first_violation
from filo2x.model.instance import model_of
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.check import evaluate
from tests.rules.brute_force import EngineEvaluator, optimum
from tests.rules.days import RULES, day, some_rules
from tests.support import effort

CASES = int(os.environ.get("FILO2X_CASES", effort(300, 0)))


def random_itinerary(rng, model, vehicle):
    """Mostly with whole shipments in order, or hardly any would keep the rules."""
    stops = rng.permutation(np.flatnonzero(model.is_customer))[: rng.integers(1, 6)].tolist()
    if model.stops.is_pickup is not None and rng.random() < 0.9:
        stops = rng.permutation(list({*stops[:3], *model.partner[stops[:3]]})).tolist()
        for position, stop in enumerate(stops):
            if (
                model.stops.is_pickup[stop]
                and (partner := stops.index(model.partner[stop])) < position
            ):
                stops[position], stops[partner] = stops[partner], stop
    if model.stops.tw_bounds is not None and model.stops.is_pickup is None and rng.random() < 0.7:
        stops.sort(key=lambda stop: model.stops.tw_bounds[stop].sum())
    for position in range(len(stops) - 1, 0, -1):
        if model.types[vehicle].max_reloads and rng.random() < 0.4:
            stops.insert(position, int(rng.choice(model.depots)))
    return stops


def may_need_later_start(route, engine_route):
    """The engine does not put off a start just so that a break can be taken in two parts."""
    is_split = any(
        step.break_spec and step.break_spec.is_rest and step.break_spec.duration < 27
        for step in route.steps()
    )
    starts_later = route.timetable.events[0].start > route.vehicle_type.tw_early
    return is_split and starts_later and not engine_route.vehicle.chooses_start


def assert_evaluator_agrees(instance, seed):
    """Return how many routes kept the rules."""
    model, evaluator = model_of(instance), EngineEvaluator(instance)
    rng, num_feasible = np.random.default_rng(seed), 0
    for vehicle in rng.integers(len(model.types), size=30).tolist():
        itinerary = random_itinerary(rng, model, vehicle)
        engine_route = evaluator.evaluate(itinerary, vehicle)
        route = EvaluatedRoute(model, itinerary, vehicle)
        violation = first_violation(route)
        if not violation and engine_route.excess and may_need_later_start(route, engine_route):
            continue
        assert bool(violation) == (engine_route.excess > 0), (itinerary, vehicle, violation)
        if not violation:
            assert engine_route.cost == pytest.approx(route.cost, rel=1e-8, abs=1e-6), (
                itinerary,
                vehicle,
            )
            num_feasible += 1
    return num_feasible


@pytest.mark.parametrize("rule", RULES)
def test_the_evaluator_agrees_with_the_check_on_each_rule(rule):
    assert sum(assert_evaluator_agrees(day(seed, 7, {rule}), seed) for seed in range(3)) > 0


@pytest.mark.parametrize("seed", range(max(CASES, 30)))
def test_the_evaluator_agrees_with_the_check_on_mixed_rules(seed):
    assert_evaluator_agrees(day(seed, 8, some_rules(seed)), seed)


def assert_optimal(instance, seed, iterations):
    model, best, rng = model_of(instance), optimum(instance), np.random.default_rng(seed)
    options = {"solvers": 1 + seed % 2, "iterations": iterations, "seed": seed}
    if seed % 4 >= 2:  # any start at all
        stops = rng.permutation(np.flatnonzero(model.is_customer))[rng.integers(2) :]
        options["initial"] = [route.tolist() for route in np.array_split(stops, rng.integers(1, 3))]
    if best is None:
        try:
            result = filo2x.solve(instance, **options, time_limit=0.1)
        except filo2x.InfeasibleError:
            return
        assert len(result.plan.model.stops) > len(model.stops) + 1, "it needs more parts"
        return
    seen, goal = [], best._replace(cost=best.cost + 1e-6 + 1e-8 * abs(best.cost))

    def has_optimum(progress):
        seen.append(progress)
        return progress.iteration > 0 and progress.plan.objective <= goal

    result = filo2x.solve(instance, **options, on_progress=has_optimum)
    plan = result.plan
    found = evaluate(plan.model, plan.itineraries, plan.vehicle_types)
    assert found <= goal
    if len(plan.model.stops) <= len(model.stops) + 1:
        assert found == (*best[:2], pytest.approx(best.cost, rel=1e-8, abs=1e-6))
    for cost in (result.cost, seen[-1].best_cost, result.stats.history[-1].cost):
        assert cost == pytest.approx(found.cost, rel=1e-7, abs=1e-5)
    assert set(result.unserved) == set(np.flatnonzero(model.is_customer)).difference(*result.routes)


@pytest.mark.parametrize("rule", RULES)
def test_the_search_finds_the_optimum_with_each_rule(rule):
    for seed in range(effort(4, 1)):
        size = effort(4 if rule in ("split", "min_part") else 5, 3)
        assert_optimal(day(seed + 10, size, {rule}), seed, effort(20_000, 300))


@pytest.mark.quality
@pytest.mark.parametrize("seed", range(CASES))
def test_the_search_finds_the_optimum_with_mixed_rules(seed):
    rules = some_rules(seed)
    size = 3 if rules & {"split", "min_part"} else 3 + seed // 12 % 3
    assert_optimal(day(seed, size, rules), seed, 20_000)
