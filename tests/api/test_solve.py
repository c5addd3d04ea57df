"""`solve`: limits, starts, progress, repeatability and stops."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import filo2x
from filo2x.input.generator import generate
from filo2x.model.instance import model_of
from filo2x.search import runtime, settings
from filo2x.search.threads.control import RunControl
from tests.support import effort, fits, needs_compiled, random_instance

INSTANCE = random_instance(0, effort(120, 25))
BUDGET = {"fast": effort(20_000, 600), "paper": effort(400, 12)}
QUICK = {"fast": None, "paper": filo2x.Params(routemin_iterations=3)}
both_presets = pytest.mark.parametrize("preset", ["fast", "paper"])


def solve(preset="fast", instance=INSTANCE, **options):
    return filo2x.solve(instance, preset=preset, params=QUICK[preset], **options)


@both_presets
@pytest.mark.parametrize("solvers", [1, 3])
def test_the_result_and_its_statistics(preset, solvers, capfd):
    result = solve(preset, solvers=solvers, iterations=BUDGET[preset] + 1, time_limit=250)
    stats = result.stats
    assert result.cost == filo2x.check(INSTANCE, result.routes) == stats.history[-1].cost
    assert (stats.iterations, stats.stopped_by) == (BUDGET[preset] + 1, "iterations")
    assert {"preprocessing", "construction", "core_optimization"} <= stats.phase_seconds.keys()
    assert stats.generation_seconds > 0 and stats.synchronization_seconds > 0
    assert stats.discarded == 0 or solvers > 1
    costs = [point.cost for point in stats.history]
    assert costs == sorted(costs, reverse=True) and costs[-1] < costs[0]
    assert pickle.loads(pickle.dumps(result)).routes == result.routes
    assert capfd.readouterr() == ("", "")


@both_presets
def test_one_solver_repeats_for_a_seed(preset):
    options = {"solvers": 1, "iterations": BUDGET[preset], "deterministic": False}
    first, again, other = (solve(preset, seed=seed, **options) for seed in (1, 1, 2))
    assert first.routes == again.routes != other.routes


@both_presets
def test_twenty_deterministic_runs_under_load_agree(preset):
    options = {"solvers": 4, "iterations": BUDGET[preset], "deterministic": True}
    with ThreadPoolExecutor(5) as pool:  # the runs are each other's load, on one instance
        results = list(pool.map(lambda _: solve(preset, **options), range(effort(20, 3))))
    assert all(result.routes == results[0].routes for result in results)


@both_presets
def test_a_time_limit_ends_the_run(preset):
    stats = solve(preset, solvers=2, iterations=10**12, time_limit=0.3).stats
    assert stats.stopped_by == "time_limit" and stats.seconds >= 0.3


@both_presets
@pytest.mark.parametrize("limit", [{"iterations": 0}, {"time_limit": 0}])
def test_no_budget_still_gives_a_solution(preset, limit):
    assert solve(preset, **limit).stats.iterations == 0


@both_presets
def test_target_cost_and_no_improvement(preset):
    target = solve(preset, iterations=0).cost - 1
    reached = solve(preset, solvers=2, iterations=50 * BUDGET[preset], target_cost=target)
    assert reached.cost <= target and reached.stats.stopped_by == "target_cost"
    stats = solve(preset, solvers=2, iterations=10**12, no_improvement=BUDGET[preset]).stats
    assert stats.stopped_by == "no_improvement" and stats.iterations >= BUDGET[preset]


@both_presets
def test_a_start_is_never_made_worse(preset):
    good = solve(iterations=10 * BUDGET["fast"])
    assert solve(preset, initial=good.routes, iterations=10).cost <= good.cost


@both_presets
def test_a_start_is_completed_and_repaired(preset):
    routes = solve(iterations=0).routes
    kept = solve(initial=routes[1:], iterations=0).routes
    for route in routes[1:]:
        assert route in ([stop for stop in other if stop in route] for other in kept)
    everyone = [stop for route in routes for stop in route]
    for start in ([], [everyone], [everyone[:1]]):
        result = solve(preset, initial=start, iterations=5)
        assert sorted(stop for route in result.routes for stop in route) == sorted(everyone)
        assert all(fits(INSTANCE, route) for route in result.routes)
        assert len(result.routes) <= 1.5 * len(routes)


def test_a_start_with_too_many_routes_is_fitted_to_the_fleet():
    instance = random_instance(0, 25, constraint="fleet")
    start = [[stop] for stop in range(26) if stop != instance.depot]
    assert (
        len(solve(instance=instance, initial=start, iterations=0).routes)
        <= model_of(instance).max_vehicles
    )


@needs_compiled
def test_the_tightest_fleet_of_a_public_instance(public):
    instance = filo2x.read(public / "X" / "X-n153-k22.vrp", max_vehicles=22)
    assert len(filo2x.solve(instance, iterations=10_000).routes) == 22


@both_presets
def test_progress_reports_and_can_stop(preset):
    seen = []

    def listen(progress):
        assert threading.current_thread() is threading.main_thread()
        assert filo2x.check(INSTANCE, progress.routes()) == progress.best_cost
        assert len(progress.routes()) == progress.num_routes
        seen.append(progress)
        return progress.iteration > 0

    result = solve(preset, solvers=2, iterations=10**12, on_progress=listen)
    assert result.stats.stopped_by == "callback" and result.cost <= seen[-1].best_cost
    assert seen[0].phase == "construction" and seen[-1].elapsed > seen[0].elapsed


def test_an_exception_in_the_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        solve(
            solvers=3, iterations=10**12, on_progress=lambda progress: progress.iteration and 1 / 0
        )


@both_presets
def test_ctrl_c_propagates_with_the_result(preset):
    def interrupt(progress):
        if progress.iteration:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt) as caught:
        solve(preset, solvers=2, iterations=10**12, on_progress=interrupt)
    result = caught.value.result
    assert result.stats.stopped_by == "interrupt" and result.stats.iterations > 0
    assert filo2x.check(INSTANCE, result.routes) == result.cost


@pytest.mark.parametrize(
    "phase", ["preprocessing", "construction", "route_minimization", "core_optimization"]
)
def test_ctrl_c_in_each_phase(monkeypatch, phase):
    enter = RunControl.enter_phase

    def interrupt_on_entry(control, name):
        if name == phase:
            stopped = threading.Event()
            control.on_stop = stopped.set
            os.kill(os.getpid(), signal.SIGINT)
            stopped.wait()
        return enter(control, name)

    monkeypatch.setattr(RunControl, "enter_phase", interrupt_on_entry)
    with pytest.raises(filo2x.Interrupted) as caught:
        solve("paper", iterations=10**12)
    assert (caught.value.result is None) == (phase in ("preprocessing", "construction"))


def test_an_invalid_engine_result_is_never_returned(monkeypatch):
    monkeypatch.setattr("filo2x.search.packing.layout.FlatRoutes.as_lists", lambda *_: ([[1]], [0]))
    with pytest.raises(RuntimeError, match="invalid solution"):
        solve(iterations=1)


@pytest.mark.parametrize(
    "options",
    [
        {"solvers": 0},
        {"iterations": -1},
        {"time_limit": float("nan")},
        {"seed": -1},
        {"preset": "x"},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(filo2x.InstanceError, match=next(iter(options))):
        filo2x.solve(INSTANCE, **options)


def test_params_imply_the_paper_preset_and_take_effect():
    params = filo2x.Params(coreopt_iterations=7, routemin_iterations=0, neighbors=3, cache_size=1)
    result = filo2x.solve(INSTANCE, params=pickle.loads(pickle.dumps(params)))
    assert (result.preset, result.stats.iterations) == ("paper", 7)
    with pytest.raises(filo2x.InstanceError, match="gamma_base"):
        filo2x.Params(gamma_base=2)


def test_default_solvers_follow_the_cores_the_instance_and_the_gil(monkeypatch, caplog):
    large = generate(5000, route_size=10).instance
    assert [settings.default_solvers(model_of(large), cores) for cores in (1, 4, 500)] == [1, 4, 16]
    assert settings.default_solvers(model_of(random_instance(0, 10)), 8) == 1
    monkeypatch.setattr(runtime, "gil_enabled", lambda: True)
    assert settings.resolve_settings(model_of(large)).solvers == 1 and "GIL" not in caplog.text
    assert (
        settings.resolve_settings(model_of(large), solvers=2).solvers == 2 and "GIL" in caplog.text
    )


def test_an_uncompiled_engine_says_so_once(monkeypatch, caplog):
    monkeypatch.setattr(runtime, "COMPILED", False)
    settings.warn_not_compiled.cache_clear()
    settings.resolve_settings(model_of(INSTANCE)), settings.resolve_settings(model_of(INSTANCE))
    assert caplog.text.count("not compiled") == 1


def test_importing_is_light_and_leaves_the_gil_as_it_was():
    program = """
import sys
gil = getattr(sys, "_is_gil_enabled", lambda: True)
before = gil()
import filo2x
assert not {"scipy", "matplotlib", "rich", "xlsxwriter", "pandas"} & sys.modules.keys()
assert filo2x.plot.plot_routes
import scipy.spatial, xlsxwriter, python_calamine, chardet, loky
assert gil() == before
"""
    subprocess.run([sys.executable, "-c", program], check=True)
