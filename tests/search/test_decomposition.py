"""Workers: on threads, on local processes and on Dask; and when they fail."""

import os
import pickle
import random
import signal
import subprocess
import sys
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import filo2x
from filo2x.input.generator import generate
from filo2x.model.instance import model_of
from filo2x.plan.check import evaluate
from filo2x.search import runtime, settings
from filo2x.search.decomposition import coordinator
from filo2x.search.decomposition.subproblems import join, partition
from tests.rules.days import day, slowness, some_rules
from tests.support import (
    ROOT,
    capacity_of,
    effort,
    flat,
    needs_compiled,
    random_instance,
)

TOWNS = generate(effort(600, 130), 0, "central", "mixed", "1-10", 8).instance
BUDGET = effort(12_000, 400)


class HookedExecutor(ThreadPoolExecutor):
    """Calls `before` with each task's number, in the worker."""

    def __init__(self, before):
        super().__init__(3)
        self.before, self.tasks = before, []

    def submit(self, work, task):
        number = len(self.tasks)
        self.tasks.append(task)
        return super().submit(lambda: (self.before(number), work(task))[1])


def test_subproblems_divide_the_stops_and_the_fleet_and_partitions_vary():
    routes = filo2x.solve(TOWNS, iterations=0).routes
    plan, rng = flat(TOWNS, routes), np.random.default_rng(0)
    first, second = (partition(model_of(TOWNS), plan, len(routes) + 3, 2, rng) for _ in range(2))
    assert sorted(join(first).nodes) == sorted(plan.nodes) and len(first) == 2
    assert sum(subproblem.model.max_vehicles for subproblem in first) == len(routes) + 3
    assert all(set(first[0].nodes) != set(subproblem.nodes) for subproblem in second)
    costs = [evaluate(subproblem.model, *subproblem.routes.as_lists()).cost for subproblem in first]
    assert sum(costs) == filo2x.check(TOWNS, routes)


def test_most_partitions_keep_near_and_far_routes_together():
    instance = generate(400, 0, "corner", "uniform", "1-10", 4).instance
    routes = filo2x.solve(instance, iterations=0).routes
    plan, rng = flat(instance, routes), np.random.default_rng(0)
    to_depot = np.linalg.norm(instance.coords - instance.coords[0], axis=1)
    spreads = [
        np.ptp(
            [
                to_depot[subproblem.nodes[1:]].mean()
                for subproblem in partition(model_of(instance), plan, 400, 2, rng)
            ]
        )
        for _ in range(60)
    ]
    assert np.median(spreads) < 0.6 * max(spreads)  # partitions in any direction give about 0.8


def test_a_partition_points_at_the_depot_of_its_routes():
    near = generate(400, 0, "corner", "uniform", "1-10", 4).instance
    coords, demands = np.vstack([[(500, -9000)], near.coords]), np.append(0, near.demands)
    fleet = [filo2x.Vehicle(capacity=capacity_of(near), start=depot) for depot in (0, 1)]
    instance = filo2x.Instance(coords=coords, demands=demands, vehicles=fleet)
    routes = [[stop + 1 for stop in route] for route in filo2x.solve(near, iterations=0).routes]
    plan, rng = flat(instance, routes, [1] * len(routes)), np.random.default_rng(0)
    to_depot = np.linalg.norm(coords - coords[1], axis=1)
    spreads = [
        np.ptp(
            [
                to_depot[subproblem.nodes[2:]].mean()
                for subproblem in partition(model_of(instance), plan, 400, 2, rng)
            ]
        )
        for _ in range(60)
    ]
    assert np.median(spreads) < 0.6 * max(spreads)


@needs_compiled
@pytest.mark.parametrize("seed", range(4))
def test_a_subproblem_keeps_linked_stops_together_served_or_not(seed):
    instance = day(seed, 400, {"shipments", "alternatives", "precedences", "prizes"})
    result, model = filo2x.solve(instance, iterations=3000), model_of(instance)
    plan = flat(instance, result.routes, result.vehicles)
    subproblems = partition(model, plan, 400, 3, np.random.default_rng(seed))
    assert len(subproblems) > 1 and (model.stops.shipment[list(result.unserved)] >= 0).any()
    for labels in (model.stops.shipment, model.stops.group, model.stops.chain):
        label_sets = [set(labels[subproblem.nodes]) - {-1} for subproblem in subproblems]
        assert sum(map(len, label_sets)) == len(set().union(*label_sets)) > 0


def test_the_run_cools_once_and_a_worker_gets_only_its_subproblem():
    with HookedExecutor(lambda number: None) as executor:
        result = filo2x.solve(TOWNS, executor=executor, workers=2, iterations=BUDGET + 1)
    spans = [task.round.span for task in executor.tasks[::2]]
    assert [start for start, _ in spans] == [0, *(end for _, end in spans[:-1])]
    assert spans[-1][1] == 1
    assert all(task.model.num_customers < 0.6 * TOWNS.num_customers for task in executor.tasks)
    assert len(pickle.dumps(executor.tasks[0])) < 5000 + 30 * TOWNS.num_customers
    assert (result.stats.iterations, result.stats.stopped_by, result.workers) == (
        BUDGET + 1,
        "iterations",
        2,
    )
    assert result.cost < result.stats.history[0].cost


@pytest.mark.parametrize("instance", [TOWNS, random_instance(0, 30)], ids=["partitioned", "whole"])
def test_the_result_does_not_depend_on_who_finishes_first(instance):
    results = [filo2x.solve(instance, workers=3, iterations=BUDGET)]
    for _ in range(2):
        with HookedExecutor(lambda number: time.sleep(random.random() / 20)) as executor:
            results.append(filo2x.solve(instance, executor=executor, iterations=BUDGET))
    assert results[0].routes == results[1].routes == results[2].routes


@needs_compiled
@pytest.mark.parametrize("seed", range(12))
def test_all_rules_hold_across_subproblems(seed):
    instance = day(seed, 200, some_rules(seed) | {"unserved"})
    count = 8000 // slowness(instance)
    with ThreadPoolExecutor(2) as executor:
        result = filo2x.solve(instance, executor=executor, solvers=1 + seed % 2, iterations=count)
    start = filo2x.solve(instance, iterations=0)
    found, first = (evaluate(r.plan.model, r.plan.itineraries, r.vehicles) for r in (result, start))
    assert result.stats.iterations == count and found < first
    assert result.stats.history[-1].cost == pytest.approx(result.cost)


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ({"time_limit": 0.5}, "time_limit"),
        ({"iterations": 10**9, "target_cost": 10**9}, "target_cost"),
        ({"iterations": BUDGET, "on_progress": lambda progress: True}, "callback"),
        ({"iterations": 40 * BUDGET, "no_improvement": 1}, "no_improvement"),
    ],
)
def test_limits(limit, reason, monkeypatch):
    monkeypatch.setattr(coordinator, "_LAST_GRACE", 200.0)  # however slow the machine
    monkeypatch.setattr(coordinator, "_ROUND_ITERATIONS", BUDGET // 8)
    with ThreadPoolExecutor(2) as executor:
        assert filo2x.solve(TOWNS, executor=executor, **limit).stats.stopped_by == reason


def workers_of(process):
    return [child for child in process.children() if "popen_loky" in " ".join(child.cmdline())]


def die(task):
    os.kill(os.getpid(), signal.SIGKILL)


def test_a_killed_worker_costs_only_its_subproblem(monkeypatch, caplog):
    submit, rounds = coordinator.LocalPool.submit, []

    def kill_in_second_round(pool, worker, work, argument):
        rounds.extend([work] if work is coordinator.solve_subproblem else [])
        return submit(pool, worker, die if len(rounds) == 3 else work, argument)

    monkeypatch.setattr(coordinator.LocalPool, "submit", kill_in_second_round)
    result = filo2x.solve(TOWNS, workers=2, iterations=BUDGET)
    assert caplog.text.count("lost its part") == 1 and result.stats.iterations == BUDGET * 7 // 8


def test_a_worker_that_hangs_is_left_behind(monkeypatch, caplog):
    """Tasks run as they are handed out, and the clock moves only while the coordinator waits."""
    clock = SimpleNamespace(now=time.perf_counter())
    clock.perf_counter = lambda: clock.now
    clock.sleep = lambda _: setattr(clock, "now", clock.now + 1)
    monkeypatch.setattr(coordinator, "time", clock)

    class Hanging(Executor):
        tasks = 0

        def submit(self, work, task):
            future, self.tasks = Future(), self.tasks + 1
            if self.tasks != 3:
                future.set_result(work(task))
            return future

    result = filo2x.solve(TOWNS, executor=Hanging(), workers=2, iterations=BUDGET)
    assert "did not answer" in caplog.text and result.stats.iterations == BUDGET * 7 // 8


def test_if_all_workers_fail_the_run_ends_with_its_best_plan(caplog):
    with HookedExecutor(lambda number: 1 / 0) as executor:
        result = filo2x.solve(TOWNS, executor=executor, time_limit=200)
    assert result.stats.stopped_by == "worker_failures" and "ZeroDivisionError" in caplog.text
    assert result.cost == filo2x.solve(TOWNS, iterations=0).cost


def test_a_dask_cluster(run):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        with distributed.Client(cluster) as client:
            result = filo2x.solve(TOWNS, executor=client.get_executor(), iterations=BUDGET)
        line = f"solve {ROOT}/instances/small.vrp --iterations 200"
        assert "2 workers" in run(f"{line} --scheduler {cluster.scheduler_address}")[2]
    assert result.routes == filo2x.solve(TOWNS, workers=2, iterations=BUDGET).routes


@needs_compiled
def test_ctrl_c_writes_the_plan_and_leaves_no_process(tmp_path):
    file, plan = ROOT / "instances" / "medium.vrp", tmp_path / "a.sol"
    command = [sys.executable, "-m", "filo2x", "solve", file, "--workers=2", "--time-limit=99"]
    command += ["--checkpoint=0.1", "-o", plan]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        next(
            line for line in process.stderr if "iterations" in line and " 0 iterations" not in line
        )
        children = psutil.Process(process.pid).children()
        assert len(workers_of(psutil.Process(process.pid))) == 2 and plan.exists()
        os.killpg(process.pid, signal.SIGINT)
        stderr = process.stderr.read()
    assert process.returncode == 130 and "Traceback" not in stderr and "warning" not in stderr
    alive = psutil.wait_procs(children, timeout=1)[1]
    assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []
    assert filo2x.check(filo2x.read(file), filo2x.read_solution(plan)) > 0


def test_workers_are_a_default_only_where_they_pay_and_change_no_repeatable_run(
    monkeypatch, caplog
):
    large = generate(3000).instance
    monkeypatch.setattr(runtime, "usable_cores", lambda: 4)
    monkeypatch.setattr(runtime, "gil_enabled", lambda: True)
    budgets = [(30, None), (1, None), (None, 10**7), (None, None)]
    assert [settings.useful_workers(model_of(large), *budget) for budget in budgets] == [4, 1, 1, 4]
    assert settings.useful_workers(model_of(random_instance(0, 20)), 30, None) == 1
    caplog.set_level("INFO")
    settings.suggest_workers.cache_clear()
    assert [
        settings.resolve_settings(model_of(large), time_limit=30).workers for _ in range(2)
    ] == [1, 1]
    assert caplog.text.count("workers=N") == 1
    monkeypatch.setattr(runtime, "gil_enabled", lambda: False)
    assert settings.useful_workers(model_of(large), 30, None) == 1


def test_paper_takes_no_workers():
    with pytest.raises(filo2x.InstanceError, match="threads only"):
        filo2x.solve(TOWNS, preset="paper", workers=2)


def test_a_cluster_without_the_package_is_an_error(monkeypatch):
    def missing(task):
        raise ModuleNotFoundError("No module named 'filo2x'")

    monkeypatch.setattr(coordinator, "solve_subproblem", missing)
    with ThreadPoolExecutor(2) as pool, pytest.raises(filo2x.InstanceError, match="its scheduler"):
        filo2x.solve(TOWNS, executor=pool, iterations=100)
