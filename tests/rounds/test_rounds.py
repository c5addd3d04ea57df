"""Workers: on threads, on local processes and on Dask; and when they fail."""

import os
import pickle
import random
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import filo2x
from filo2x import runtime, settings
from filo2x.generator import generate
from filo2x.model.check import flatten
from filo2x.presets.base import Start
from filo2x.rounds import coordinator
from filo2x.rounds.parts import cut, join
from tests.support import ROOT, RULES, effort, needs_compiled, random_instance, ruled_instance

TOWNS = generate(effort(600, 130), 0, "central", "mixed", "1-10", 8).instance
BUDGET = effort(12_000, 400)


class Meddling(ThreadPoolExecutor):
    """Calls `before` with each task's number, in the worker."""

    def __init__(self, before):
        super().__init__(3)
        self.before, self.tasks = before, []

    def submit(self, work, task):
        number = len(self.tasks)
        self.tasks.append(task)
        return super().submit(lambda: (self.before(number), work(task))[1])


def test_parts_share_out_the_stops_and_the_fleet_and_the_cuts_move():
    routes = filo2x.solve(TOWNS, iterations=0).routes
    plan, rng = Start(*flatten(TOWNS, routes), [0] * len(routes)), np.random.default_rng(0)
    first, second = (cut(TOWNS, plan, len(routes) + 3, 2, rng) for _ in range(2))
    assert sorted(join(first).stops) == sorted(plan.stops) and len(first) == 2
    assert sum(part.instance.max_vehicles for part in first) == len(routes) + 3
    assert all(set(first[0].nodes) != set(part.nodes) for part in second)
    own = [np.split(part.routes.stops, np.cumsum(part.routes.sizes)[:-1]) for part in first]
    costs = [filo2x.check(part.instance, each) for part, each in zip(first, own, strict=True)]
    assert sum(costs) == filo2x.check(TOWNS, routes)


def test_most_cuts_keep_near_and_far_routes_together():
    instance = generate(400, 0, "corner", "uniform", "1-10", 4).instance
    routes = filo2x.solve(instance, iterations=0).routes
    plan, rng = Start(*flatten(instance, routes), [0] * len(routes)), np.random.default_rng(0)
    out = np.linalg.norm(instance.coords - instance.coords[0], axis=1)
    apart = [
        np.ptp([out[part.nodes[1:]].mean() for part in cut(instance, plan, 400, 2, rng)])
        for _ in range(60)
    ]
    assert np.median(apart) < 0.6 * max(apart)  # cuts in any direction give about 0.8


def test_the_run_cools_once_and_a_worker_gets_only_its_part():
    with Meddling(lambda number: None) as executor:
        result = filo2x.solve(TOWNS, executor=executor, workers=2, iterations=BUDGET + 1)
    spans = [task.span for task in executor.tasks[::2]]
    assert [start for start, _ in spans] == [0, *(end for _, end in spans[:-1])] and spans[-1][
        1
    ] == 1
    assert all(task.instance.num_customers < 0.6 * TOWNS.num_customers for task in executor.tasks)
    assert len(pickle.dumps(executor.tasks[0])) < 5000 + 30 * TOWNS.num_customers
    assert (result.stats.iterations, result.stats.stopped_by, result.workers) == (
        BUDGET + 1,
        "iterations",
        2,
    )
    assert result.cost < result.stats.history[0].cost


@pytest.mark.parametrize("instance", [TOWNS, random_instance(0, 30)], ids=["cut", "whole"])
def test_the_result_does_not_depend_on_who_finishes_first(instance):
    results = [filo2x.solve(instance, workers=3, iterations=BUDGET)]
    for _ in range(2):
        with Meddling(lambda number: time.sleep(random.random() / 20)) as executor:
            results.append(filo2x.solve(instance, executor=executor, iterations=BUDGET))
    assert results[0].routes == results[1].routes == results[2].routes


@needs_compiled
@pytest.mark.parametrize("seed", range(12))
def test_all_rules_hold_across_parts(seed):
    rng = np.random.default_rng(seed)
    instance = ruled_instance(
        seed, 200, {rule for rule in RULES if rng.random() < 0.4} | {"unserved"}
    )
    with ThreadPoolExecutor(2) as executor:
        result = filo2x.solve(instance, executor=executor, solvers=1 + seed % 2, iterations=8000)
    history = result.stats.history
    assert result.stats.iterations == 8000 and history[-1].cost < history[0].cost


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ({"time_limit": 1.5}, "time_limit"),
        ({"iterations": 10**9, "target_cost": 10**9}, "target_cost"),
        ({"time_limit": 100, "on_progress": lambda progress: progress.iteration > 0}, "callback"),
        ({"time_limit": 100, "no_improvement": 1}, "no_improvement"),
    ],
)
def test_limits(limit, reason):
    assert filo2x.solve(TOWNS, workers=2, **limit).stats.stopped_by == reason


def workers_of(process):
    return [child for child in process.children() if "popen_loky" in " ".join(child.cmdline())]


@needs_compiled
def test_a_killed_worker_costs_only_its_part(caplog):
    before = []

    def kill_one(progress):
        if progress.iteration and not before:
            before.append(progress.best_cost)
            time.sleep(0.1)  # into the next round
            busy = [child for child in workers_of(psutil.Process()) if child.cpu_percent(0.05) > 5]
            busy[0].kill()

    result = filo2x.solve(TOWNS, workers=2, iterations=400_000, on_progress=kill_one)
    assert filo2x.check(TOWNS, result.routes) == result.cost <= before[0]
    assert caplog.text.count("lost its part") == 1 and 300_000 < result.stats.iterations < 400_000


def test_a_worker_that_hangs_is_left_behind(monkeypatch, caplog):
    monkeypatch.setattr(coordinator, "PATIENCE", 1.0)
    release = threading.Event()
    with Meddling(lambda number: number == 2 and release.wait()) as executor:
        result = filo2x.solve(TOWNS, executor=executor, workers=2, iterations=BUDGET)
        release.set()
    assert "did not answer" in caplog.text and BUDGET / 2 < result.stats.iterations < BUDGET


def test_if_all_workers_fail_the_run_ends_with_its_best_plan(caplog):
    with Meddling(lambda number: 1 / 0) as executor:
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
        said = process.stderr.read()
    assert process.returncode == 130 and "Traceback" not in said and "warning" not in said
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
    assert [settings.useful_workers(large, *budget) for budget in budgets] == [4, 1, 1, 4]
    assert settings.useful_workers(random_instance(0, 20), 30, None) == 1
    caplog.set_level("INFO")
    settings.say_once_that_workers_help.cache_clear()
    assert [settings.resolve(large, time_limit=30).workers for _ in range(2)] == [1, 1]
    assert caplog.text.count("workers=N") == 1
    monkeypatch.setattr(runtime, "gil_enabled", lambda: False)
    assert settings.useful_workers(large, 30, None) == 1


def test_paper_takes_no_workers():
    with pytest.raises(filo2x.InstanceError, match="threads only"):
        filo2x.solve(TOWNS, preset="paper", workers=2)
