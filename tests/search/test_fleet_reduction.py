"""The search for fewer vehicles runs on every solver, and keeps to its share of the budget."""

import threading

import numpy as np
import pytest

import filo2x
from asv_benchmarks.time_limits import day_with
from filo2x.search.strategies import fleet_reduction
from tests.rules.days import day, some_rules
from tests.support import effort, needs_compiled


@needs_compiled
@pytest.mark.parametrize(("deterministic", "threads"), [(False, 3), (True, 1)])
def test_each_solver_makes_tries_unless_the_run_is_deterministic(
    deterministic, threads, monkeypatch
):
    seeds, begin_search = [], fleet_reduction.begin_search

    def record(solution, rng, tuning):
        seeds.append(rng.state)
        return begin_search(solution, rng, tuning)

    monkeypatch.setattr(fleet_reduction, "begin_search", record)
    instance = day_with({"shipments", "windows", "fewest"}, 200)
    first = filo2x.solve(instance, iterations=0)
    result = filo2x.solve(instance, iterations=30_000, solvers=3, deterministic=deterministic)
    assert len(set(seeds)) == threads
    assert len(result.routes) < len(first.routes)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("filo2x")]


@pytest.mark.parametrize("seed", range(effort(40, 2)))
def test_solvers_that_race_for_fewer_vehicles_lose_nothing_on_any_day(seed):
    instance = day(seed, 20, some_rules(seed) - {"by_time"} | {"fewest", "unserved"})
    options = {"solvers": 2, "deterministic": False, "seed": seed}
    first = filo2x.solve(instance, iterations=0, **options)
    result = filo2x.solve(instance, iterations=effort(600, 40), **options)
    assert not result.plan.first_violation
    assert result.plan.objective <= first.plan.objective


@needs_compiled
@pytest.mark.parametrize("solvers", [1, 2])
def test_routes_are_dropped_although_a_stop_can_never_be_fitted_in(solvers):
    """Two stops need the one cold van at the same moment, so one of them stays unserved."""
    rng, stops = np.random.default_rng(0), 120
    openings = np.append([0, 300, 300], rng.uniform(80, 600, stops - 2))
    widths = np.append([900, 1, 1], np.full(stops - 2, 60))
    instance = filo2x.Instance(
        coords=rng.uniform(0, 100, (stops + 1, 2)),
        time_windows=np.column_stack([openings, openings + widths]),
        service_time=[0] + [10] * stops,
        skills=[[], ["cold"], ["cold"]] + [[]] * (stops - 2),
        vehicles=[filo2x.Vehicle(count=1, skills=["cold"]), filo2x.Vehicle()],
        allow_unserved=True,
        minimize="vehicles",
    )
    result = filo2x.solve(instance, iterations=20_000, solvers=solvers, deterministic=False)
    assert len(result.unserved) == 1
    first = filo2x.solve(instance, iterations=0)
    assert len(result.routes) <= len(first.routes) - 2
