"""`start`, and what one call shares: its cancelling, its deadline, its progress and its record."""

import asyncio
import inspect
import json
import math
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest

import filo2x
from filo2x import Instance, Vehicle
from filo2x.model.context import CallContext
from filo2x.model.instance import model_of
from filo2x.plan.remedies import reasons_with_remedies
from filo2x.replanning import planner
from filo2x.search.decomposition import coordinator
from tests.rules.days import day, some_rules
from tests.support import effort, random_instance

INSTANCE = random_instance(0, effort(60, 20))
FOREVER = 10**12  # iterations
PATIENCE = 120  # seconds after which a test gives up on a job
STOPS = {"near": 0.1, "middle": 0.2, "far": 0.3}  # each one's longitude
SQUARE = [(0, 0), (10, 0), (10, 10), (0, 10)]


def appointments(**options):
    """Return 16 stops that are all due at one time, so that each needs a vehicle to itself."""
    coords = np.random.default_rng(0).uniform(0, 50, (17, 2))
    windows = [(0, 1000), *[(100, 101)] * 16]
    return Instance(
        coords=coords, demands=[0] * 17, capacity=1, time_windows=windows, service_time=5, **options
    )


def first_plan(job):
    """Wait until a job has a plan, and return that."""
    give_up = time.monotonic() + PATIENCE
    while (plan := job.best()) is None:
        assert time.monotonic() < give_up and not job.done()
        time.sleep(0.01)
    return plan


def test_a_job_gives_the_result_of_solve():
    options = {"iterations": effort(2000, 100), "seed": 3}
    job = filo2x.start(INSTANCE, **options)
    assert job.result().plan == filo2x.solve(INSTANCE, **options).plan == job.best()
    job.cancel()
    assert job.done() and job.result(0).stats.stopped_by == "iterations"


@pytest.mark.parametrize("options", [{}, {"preset": "paper"}, {"balance": "stops"}])
def test_another_thread_cancels_a_job_and_gets_the_best_plan(options):
    job = filo2x.start(INSTANCE, iterations=FOREVER, **options)
    early = first_plan(job)
    with pytest.raises(TimeoutError, match="still running"):
        job.result(timedelta(milliseconds=1))
    threading.Thread(target=job.cancel).start()
    result = job.result(PATIENCE)
    assert result.stats.stopped_by == "cancelled" and result.plan == job.best()
    assert filo2x.check(INSTANCE, result.routes) == result.cost <= early.cost


def test_a_job_cancelled_before_any_plan_says_so():
    job = filo2x.start(appointments(max_vehicles=3), time_limit=3600)
    job.cancel()
    with pytest.raises(filo2x.Cancelled, match="before it had any plan"):
        job.result(PATIENCE)
    assert job.best() is None


def test_a_job_cancelled_at_once_still_has_its_initial_plan():
    initial = filo2x.solve(INSTANCE, iterations=0).plan
    job = filo2x.start(INSTANCE, initial=initial, iterations=FOREVER)
    job.cancel()
    assert job.best().cost <= initial.cost and job.result(PATIENCE).cost <= initial.cost


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_limit": timedelta(seconds=-1)}, "time_limit"),
        ({"balance": "width"}, "balance"),
        ({"now": 5}, "initial"),
        ({"initial": [[9999]]}, "9999"),
        ({"initial": [], "frozen": ["lorry"]}, "lorry"),
        ({"frozen": 1.5}, "frozen"),
        ({"on_progress": 3}, "on_progress"),
        ({"executor": 3, "workers": 2}, "executor"),
    ],
)
def test_start_raises_for_a_bad_argument(options, message):
    with pytest.raises(filo2x.InstanceError, match=message):
        filo2x.start(INSTANCE, **options)


def test_an_infeasible_day_raises_from_the_result_with_its_best_try():
    job = filo2x.start(appointments(max_vehicles=3), time_limit=0)
    with pytest.raises(filo2x.NoPlanFound) as caught:
        job.result(PATIENCE)
    assert len(caught.value.best.routes) == 3 and len(caught.value.best.unserved) == 13


def test_a_job_can_be_awaited_and_is_cancelled_with_its_task():
    async def wait_for(job):
        return await job

    async def main():
        finished = await filo2x.start(INSTANCE, iterations=10)
        job = filo2x.start(INSTANCE, initial=finished, iterations=FOREVER)
        task = asyncio.create_task(wait_for(job))
        await asyncio.sleep(0)
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task
        return await job

    assert asyncio.run(main()).stats.stopped_by == "cancelled"


@pytest.mark.parametrize("workers", ["1", "2"])
def test_a_forgotten_job_lets_the_program_end_and_asyncio_is_not_imported(workers):
    program = """
import sys, time, filo2x
coords = [(node % 7, node // 7) for node in range(30)]
instance = filo2x.Instance(coords=coords, demands=[0] + [1] * 29, capacity=5)
seen = []
options = {"time_limit": 10**5, "solvers": 1, "workers": int(sys.argv[1])}
job = filo2x.start(instance, on_progress=seen.append, **options)
while not (seen and seen[-1].phase == "core_optimization"):
    time.sleep(0.01)
assert "asyncio" not in sys.modules
"""
    words = [sys.executable, "-c", program, workers]
    ended = subprocess.run(words, capture_output=True, timeout=PATIENCE)
    assert ended.returncode == 0 and b"Traceback" not in ended.stderr


@pytest.mark.parametrize(
    ("options", "phase"),
    [
        ({"minimize": "vehicles"}, "route_minimization"),
        ({"max_vehicles": 3, "allow_unserved": True}, "feasibility_search"),
    ],
)
def test_the_callback_can_stop_the_phases_before_the_main_search(options, phase):
    result = filo2x.solve(
        appointments(**options), time_limit=3600, on_progress=lambda seen: seen.phase == phase
    )
    assert result.stats.stopped_by == "callback" and result.routes
    assert "core_optimization" not in result.stats.phase_seconds


@pytest.mark.parametrize("preset", ["fast", "paper"])
def test_the_callback_can_stop_a_search_that_finds_no_plan(preset):
    coords = [(node, 0) for node in range(16)]
    instance = Instance(coords=coords, demands=[0] + [4] * 15, capacity=11, max_vehicles=7)
    seen = []
    with pytest.raises(filo2x.Cancelled):
        filo2x.solve(
            instance, preset=preset, time_limit=3600, on_progress=lambda p: not seen.append(p)
        )
    assert [(p.best_cost, p.plan, p.routes()) for p in seen] == [(math.inf, None, [])]


def assert_one_account_of_the_call(result, seen):
    """Assert that the progress never ran backwards, and that the statistics cover the call."""
    for before, after in pairwise(seen):
        assert before.elapsed <= after.elapsed and before.iteration <= after.iteration
        assert 0 <= before.fraction <= after.fraction <= 1
    for progress in seen:
        assert progress.plan is None or progress.best_cost == pytest.approx(progress.plan.cost)
    stats = result.stats
    assert (seen[-1].plan, seen[-1].iteration) == (result.plan, stats.iterations)
    assert stats.history[-1].cost == pytest.approx(result.cost)
    times = [point.seconds for point in stats.history]
    assert times == sorted(times) and max(times[-1], seen[-1].elapsed) <= stats.seconds
    assert sum(stats.phase_seconds.values()) == pytest.approx(stats.seconds)


@pytest.mark.parametrize("limit", [{"iterations": effort(20_000, 300)}, {"time_limit": 0.5}])
def test_balancing_has_one_progress_and_one_history(limit):
    seen = []
    result = filo2x.solve(INSTANCE, balance="stops", on_progress=seen.append, **limit)
    assert_one_account_of_the_call(result, seen)
    assert "balancing" in result.stats.phase_seconds or "time_limit" in limit


@pytest.mark.parametrize("seed", range(int(os.environ.get("FILO2X_CASES", effort(18, 3)))))
def test_any_run_has_one_account_and_can_be_repeated(seed):
    instance = day(seed, 14, some_rules(seed) | {"unserved"})
    initial = filo2x.solve(instance, iterations=0) if seed % 3 == 2 else None
    options = [{}, {"balance": "stops"}, {"stability": True}][seed % 3]
    seen = []
    result = filo2x.solve(
        instance, initial=initial, seed=seed, iterations=100, on_progress=seen.append, **options
    )
    assert_one_account_of_the_call(result, seen)
    again = filo2x.start(instance, initial=initial, **result.parameters).result(PATIENCE)
    assert (again.plan, again.parameters) == (result.plan, result.parameters)


def test_the_json_of_a_result_repeats_its_run(tmp_path):
    params = filo2x.Params(cache_size=9, coreopt_iterations=20, routemin_iterations=3)
    result = filo2x.solve(INSTANCE, params=params, seed=5, deterministic=True)
    result.write(tmp_path / "plan.json")
    document = json.loads((tmp_path / "plan.json").read_text())
    parameters = document["parameters"]
    parameters["params"] = filo2x.Params(**parameters["params"])
    assert filo2x.solve(INSTANCE, **parameters).plan == result.plan
    assert document["filo2x_version"] == result.version == filo2x.__version__


def test_a_cancel_ends_the_tasks_on_the_users_executor(monkeypatch):
    monkeypatch.setattr(coordinator, "_ROUND_ITERATIONS", FOREVER)
    is_running = threading.Event()

    class Watched(ThreadPoolExecutor):
        def submit(self, work, task):
            return super().submit(work, replace_strategy(task))

    def replace_strategy(task):
        class Signalling(task.strategy):
            def prepare(self):
                is_running.set()
                return super().prepare()

        return type(task)(**vars(task) | {"strategy": Signalling})

    with Watched(1) as executor:
        job = filo2x.start(INSTANCE, executor=executor, workers=2, iterations=FOREVER)
        assert is_running.wait(PATIENCE)
        job.cancel()
        assert job.result(PATIENCE).stats.stopped_by == "cancelled"
        assert ThreadPoolExecutor.submit(executor, int).result(PATIENCE) == 0


def test_the_deadline_withdraws_the_tasks_of_a_busy_executor(monkeypatch, caplog):
    monkeypatch.setattr(coordinator, "_LAST_GRACE", 3600.0)
    is_free = threading.Event()
    with ThreadPoolExecutor(1) as executor:
        executor.submit(is_free.wait, PATIENCE)
        result = filo2x.solve(INSTANCE, executor=executor, time_limit=timedelta(seconds=0.2))
        is_free.set()
    assert result.stats.stopped_by == "time_limit" and "worker" not in caplog.text


def test_the_search_for_remedies_heeds_the_call():
    instance = Instance(
        coords=SQUARE, demands=[0, 4, 4, 4], capacity=9, max_vehicles=1, allow_unserved=True
    )
    routes = filo2x.solve(instance, iterations=10).plan.evaluated_routes
    cancelled, late = CallContext(), CallContext(0)
    cancelled.cancel()
    late.started -= 1
    for call, has_remedy in ((CallContext(), True), (cancelled, False), (late, False)):
        with call.activate():
            (reason,) = reasons_with_remedies(model_of(instance), routes, None).values()
        assert (reason.remedy is not None) == has_remedy


def test_a_frozen_route_that_breaks_a_rule_is_listed_and_warned_of_once(caplog):
    instance, seen = Instance(coords=SQUARE, demands=[0, 4, 4, 1], capacity=5), []
    job = filo2x.start(
        instance, initial=[[1, 2]], frozen=[1], iterations=10, on_progress=seen.append
    )
    for plan in (job.result(PATIENCE).plan, job.best(), *(progress.plan for progress in seen)):
        assert [(violation.route, violation.amount) for violation in plan.violations] == [(1, 3)]
    assert job.result().faults and caplog.text.count("a frozen route breaks a rule") == 1


def test_a_violation_beside_a_frozen_route_is_a_bug(monkeypatch):
    instance = Instance(coords=SQUARE, demands=[0, 4, 4, 1], capacity=5)

    def overload(result, start):
        plan = filo2x.Plan(instance, [[3], [1, 2]], facts=result.plan.facts)
        return type(result)(**vars(result) | {"plan": plan})

    monkeypatch.setattr(planner, "_following", overload)
    with pytest.raises(RuntimeError, match=r"a bug in filo2x.*route 2"):
        filo2x.solve(instance, initial=[[3]], frozen=[1], iterations=10)


@pytest.mark.parametrize("name", ["solve", "start", "solve_many"])
def test_the_three_functions_take_and_show_the_same_options(name):
    function = getattr(filo2x, name)
    assert set(filo2x.SolveOptions.__annotations__) < set(inspect.signature(function).parameters)
    with pytest.raises(TypeError, match=rf"{name}\(\).*'timelimit'; did you mean 'time_limit'"):
        function(INSTANCE, timelimit=1)


def test_solve_many_takes_a_start_and_a_target():
    first = filo2x.solve(INSTANCE, iterations=0)
    (result,) = filo2x.solve_many(
        [INSTANCE], initial=first, target_cost=first.cost, iterations=FOREVER, seed=7
    )
    assert (result.stats.stopped_by, result.seed) == ("target_cost", 7)
    with pytest.raises(filo2x.InstanceError, match="not both"):
        filo2x.solve_many([INSTANCE], seed=1, seeds=[2])


def test_a_problem_is_replanned_from_ids_and_at_a_datetime():
    morning = datetime(2027, 3, 1, 8)
    problem = filo2x.Problem(
        depots=[filo2x.Depot(id="yard", location=filo2x.LatLon(51, 0))],
        stops=[filo2x.Stop(id=id_, location=filo2x.LatLon(51, lon)) for id_, lon in STOPS.items()],
        vehicles=[Vehicle(count=1, shift=(morning, morning + timedelta(hours=9)))],
        speed="30km/h",
    )
    now = morning + timedelta(minutes=1)
    result = filo2x.solve(problem, initial=[["far", "near", "middle"]], now=now, iterations=50)
    assert result.route_ids == [["far", "middle", "near"]] and result.parameters["now"] == now
    assert result.plan.routes[0].start == morning


def test_changed_coreopt_iterations_are_a_limit_like_iterations():
    params = filo2x.Params(coreopt_iterations=7, routemin_iterations=0)
    assert filo2x.solve(INSTANCE, params=params, time_limit=3600).stats.iterations == 7
    with pytest.raises(filo2x.InstanceError, match="coreopt_iterations"):
        filo2x.solve(INSTANCE, params=params, iterations=9)


def test_an_assessed_plan_says_that_no_search_ran_and_builds_its_views_once():
    result = filo2x.assess(INSTANCE, filo2x.solve(INSTANCE, iterations=0).routes)
    assert (result.stats.stopped_by, result.preset, result.parameters) == ("no_search", None, {})
    assert result.route_costs is result.route_costs and result.unserved is result.unserved
