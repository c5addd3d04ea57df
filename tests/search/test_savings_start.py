"""A large day with rules starts from savings, and its plan keeps all rules."""

import numpy as np
import pytest

import filo2x
from filo2x.search.strategies import initial_solution, savings_start
from tests.rules.days import day
from tests.rules.test_properties import assert_optimal
from tests.support import effort, needs_compiled

RESTATED = ("loads", "max_stops", "duration", "time_costs", "overtime", "loading")


def parcels(stops, **van):
    rng = np.random.default_rng(0)
    is_stop = np.arange(stops + 1) > 0
    loads = np.column_stack([rng.geometric(0.55, stops + 1), rng.gamma(2, 3, stops + 1)])
    return filo2x.Instance(
        coords=rng.normal(0, 8000, (stops + 1, 2)),
        demands=loads * is_stop[:, None],
        service_time=rng.integers(2, 5, stops + 1) * is_stop,
        speed=500,
        vehicles=[filo2x.Vehicle(**{"capacity": [220, 900]} | van)],
    )


@needs_compiled
@pytest.mark.parametrize(
    "van", [{"max_route_duration": 400}, {"shift": (480, 840)}, {"max_stops": 70}]
)
def test_savings_give_a_cheaper_first_plan_than_insertion(van, monkeypatch):
    instance = parcels(3000, **van)
    monkeypatch.setattr(savings_start, "MIN_STOPS", 3000)
    by_savings = filo2x.solve(instance, iterations=0, solvers=1)
    monkeypatch.setattr(savings_start, "MIN_STOPS", 10**9)
    assert by_savings.cost < 0.95 * filo2x.solve(instance, iterations=0, solvers=1).cost


@pytest.mark.parametrize("seed", range(effort(20, 3)))
def test_the_search_finds_the_optimum_from_savings(seed, monkeypatch):
    monkeypatch.setattr(savings_start, "MIN_STOPS", 0)
    rules = {"loads", *np.random.default_rng(seed).choice(RESTATED, 2).tolist()}
    assert_optimal(day(seed, effort(5, 3), rules), 4 * seed, effort(5000, 300))


@pytest.mark.parametrize("van", [{"max_route_duration": 1}, {"capacity": [220, 0]}, {"count": 1}])
def test_a_day_that_savings_cannot_serve_is_refused_as_usual(van, monkeypatch):
    monkeypatch.setattr(savings_start, "MIN_STOPS", 0)
    monkeypatch.setattr(initial_solution, "_STALLED_WORK", 100_000)
    with pytest.raises(filo2x.InfeasibleError):
        filo2x.solve(parcels(20, **{"max_stops": 5} | van), iterations=10, solvers=1)
