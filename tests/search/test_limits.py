"""What a run does past its limits is bounded. These tests count work, not seconds."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import filo2x
from asv_benchmarks.time_limits import day_with, random_rules
from filo2x.model.constraints import first_violation
from filo2x.model.instance import model_of
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan import assignment, remedies
from filo2x.search.packing import neighbors
from filo2x.search.packing.ordering import engine_order
from filo2x.search.strategies import initial_solution
from filo2x.search.strategies.rich import RichStrategy
from tests.support import effort, needs_compiled


@pytest.fixture
def work(monkeypatch):
    """Leave a limit of 0 no time for insertions; return a function that gives the engine's work."""
    builders, build = [], initial_solution.InitialSolutionBuilder.build
    monkeypatch.setattr(initial_solution, "_MIN_INSERTION_SECONDS", 0.0)
    monkeypatch.setattr(
        initial_solution.InitialSolutionBuilder,
        "build",
        lambda builder, initial: builders.append(builder) or build(builder, initial),
    )
    return lambda: builders[-1].solution.evaluator.work


def calls_of(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(given) or function(*given))
    return calls


@needs_compiled
@pytest.mark.parametrize(
    "rules",
    [
        "long+shipments+rides",
        "slots+hourly",
        "shipments+rides+breaks",
        "long+breaks",
        "long+breaks+hourly",
        "traffic+breaks+limits",
    ],
)
def test_a_late_first_plan_serves_all_stops_with_little_work_for_each(work, rules):
    result = filo2x.solve(day_with(rules.split("+"), 2000), time_limit=0, solvers=1)
    assert not result.unserved and work() < 2000 * 25_000


@pytest.mark.parametrize("seed", range(effort(30, 4)))
def test_a_late_first_plan_keeps_rules_in_any_combination(work, seed):
    rules, stops = set(random_rules(seed)) - {"fleet"}, effort(600, 30)
    result = filo2x.solve(day_with(rules, stops, seed), time_limit=0, solvers=1)
    assert not result.plan.violations and work() < stops * 30_000
    assert result.routes or "prizes" in rules


@pytest.mark.parametrize(
    "rules", ["precedences+windows", "together+slots", "together+skills+fleet"]
)
def test_the_first_plan_has_the_stops_that_must_share_a_route(work, rules):
    instance = day_with(rules.split("+"), effort(2000, 120))
    assert not filo2x.solve(instance, time_limit=0, solvers=1).unserved


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"iterations": 0}])
def test_the_first_plan_keeps_long_sequences_of_precedences(work, limit):
    length = effort(200, 30)
    sequences = np.arange(1, 3 * length + 1).reshape(3, length).tolist()
    instance = filo2x.Instance(
        coords=np.random.default_rng(0).uniform(0, 100, (4 * length + 1, 2)),
        demands=[0] + [1] * 4 * length,
        capacity=length + 10,
        precedences=sequences,
    )
    assert not filo2x.solve(instance, solvers=1, **limit).unserved
    assert work() < 100 * length**3


@needs_compiled
def test_a_slow_iteration_ends_when_the_run_is_over(work, monkeypatch):
    searches, make_search = [], RichStrategy.make_search

    def cancelled_search(strategy, *arguments):
        """Make one batch of iterations, as if the cancel came just after it began."""
        searches.append(make_search(strategy, *arguments))
        strategy.control.call.cancel()
        searches[0].generate()
        searches[0].discard_pending()
        return searches[0]

    monkeypatch.setattr(RichStrategy, "make_search", cancelled_search)
    monkeypatch.setattr(initial_solution, "_INSERTION_SHARE", 0.0)
    instance = day_with(["long", "shipments", "rides", "breaks", "hourly"], 2000)
    assert not filo2x.solve(instance, time_limit=200, solvers=1, iterations=1000).unserved
    assert searches[0].solution.evaluator.work < 10_000_000


@needs_compiled
def test_a_shipment_that_fits_only_at_the_end_of_a_route_is_in_the_first_plan():
    result = filo2x.solve(day_with(["long", "shipments", "rides"], 400), iterations=0)
    assert not result.unserved and "feasibility_search" not in result.stats.phase_seconds


@needs_compiled
@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"iterations": 0}])
def test_the_first_plan_finds_the_one_vehicle_with_a_skill_among_many(work, limit):
    rng, vans = np.random.default_rng(0), 1200
    instance = filo2x.Instance(
        coords=rng.uniform(0, 100, (2 * vans + 1, 2)),
        skills=[None] + [[f"s{stop % vans}"] for stop in range(2 * vans)],
        vehicles=[filo2x.Vehicle(count=1, skills=[f"s{van}"]) for van in range(vans)],
        allow_unserved=True,
    )
    assert filo2x.solve(instance, solvers=1, **limit).plan.is_served[1:].all()


def test_an_iteration_limit_bounds_the_search_for_a_feasible_plan(work, monkeypatch):
    monkeypatch.setattr(initial_solution, "_STALLED_WORK", bound := effort(5_000_000, 50_000))
    rng = np.random.default_rng(0)
    instance = filo2x.Instance(
        coords=rng.uniform(0, 100, (45, 2)),
        vehicles=[filo2x.Vehicle(count=2, max_distance=290)],
    )
    with pytest.raises(filo2x.NoPlanFound):
        filo2x.solve(instance, iterations=100)
    assert bound < work() < 3 * bound + 1_000_000


def test_stops_at_few_places_get_their_nearest_neighbours_from_few_comparisons(monkeypatch):
    model = model_of(day_with(["places"], 2400))
    metric, order = model.travel.metric, engine_order(model, lambda: None)
    calls = calls_of(monkeypatch, neighbors, "_distances")
    found = neighbors.find_neighbors(metric, order, 40, 1, lambda: None, by_place=True)
    assert sum(np.broadcast(*call[1:]).size for call in calls) < 2400 * 200
    expected = neighbors.find_neighbors(metric, order, 40, 1, lambda: None)
    found, expected = (np.asarray(memoryview(rows)).reshape(-1, 40) for rows in (found, expected))
    assert all(len({row, *nearest}) == 41 for row, nearest in enumerate(found.tolist()))
    distances = [metric.unrounded(order[:, None], order[rows]) for rows in (found, expected)]
    assert np.array_equal(*distances)


def different_vehicles(stops, vans):
    rng = np.random.default_rng(0)
    openings = rng.uniform(150, 400, stops)
    vehicles = [
        filo2x.Vehicle(
            count=1,
            start=van % 3,
            fixed_cost=van,
            shift=(int(rng.integers(250)), int(rng.integers(500, 900))),
            skills=[skill for skill in "abcd" if rng.random() < 0.6],
            max_stops=int(rng.integers(6, 20)),
        )
        for van in range(vans)
    ]
    return filo2x.Instance(
        coords=rng.uniform(0, 100, (stops + 3, 2)),
        service_time=[0] * 3 + [2] * stops,
        time_windows=[None] * 3 + list(zip(openings, openings + 150, strict=True)),
        skills=[None] * 3 + [["abcd"[stop % 4]] if stop % 7 == 0 else [] for stop in range(stops)],
        vehicles=vehicles,
        allow_unserved=True,
    )


def test_a_warm_start_for_different_vehicles_evaluates_each_route_about_once(monkeypatch):
    instance = different_vehicles(*effort((600, 120), (60, 20)))
    first = filo2x.solve(instance, iterations=0)
    calls = calls_of(monkeypatch, assignment, "first_violation")
    again = filo2x.solve(instance, initial=first.itineraries, iterations=0)
    assert again.plan.objective <= first.plan.objective and len(calls) < 2 * len(first.routes)


def test_a_start_that_stays_as_it_is_is_scheduled_once(monkeypatch):
    instance = day_with(["windows"], effort(200, 40))
    first = filo2x.solve(instance, iterations=0)
    calls = calls_of(monkeypatch, EvaluatedRoute.visits, "func")
    assert filo2x.solve(instance, initial=first.itineraries, iterations=0).cost == first.cost
    assert len(calls) == len(first.routes)


@pytest.mark.parametrize("now", [20, 300])
def test_a_re_plan_that_changes_nothing_schedules_each_whole_route_once(monkeypatch, now):
    instance = day_with(["windows", "hourly"], effort(200, 40))
    first = filo2x.solve(instance, iterations=0)
    calls = calls_of(monkeypatch, EvaluatedRoute.timetable, "func")
    filo2x.solve(instance, initial=first, now=now, iterations=0)
    whole = [route for (route,) in calls if route.model is model_of(instance) and route.stops]
    assert len(first.routes) <= len(whole) <= 2 * len(first.routes)  # once more as it was planned


def test_a_remedy_is_found_among_the_routes_near_a_stop(monkeypatch):
    instance = day_with(["overbooked"], effort(800, 120))
    routes = filo2x.solve(instance, iterations=0).itineraries
    expected = filo2x.assess(instance, routes).unserved
    monkeypatch.setattr(remedies, "_MAX_ROUTES", 2)
    calls = calls_of(monkeypatch, remedies, "insertions")
    found = filo2x.assess(instance, routes).unserved
    assert {len(targets) for targets, _ in calls} == {2}
    with_remedy = [{stop for stop in why if "it fits on" in why[stop]} for why in (found, expected)]
    assert with_remedy[0] == with_remedy[1] != set()


@pytest.mark.parametrize("vans", range(8, 14))
def test_routes_get_the_cheapest_vehicles_that_can_drive_them(vans):
    instance = different_vehicles(4 * vans, vans)
    model, routes = model_of(instance), filo2x.solve(instance, iterations=0).itineraries
    trials = [[EvaluatedRoute(model, nodes, van) for van in range(vans)] for nodes in routes]
    costs = np.array([[1e9 if first_violation(r) else r.cost for r in row] for row in trials])
    chosen = assignment.assign_vehicles(model, routes)
    assert len(set(chosen)) == len(routes)
    least = costs[linear_sum_assignment(costs)].sum()
    assert costs[range(len(routes)), chosen].sum() == pytest.approx(least)
