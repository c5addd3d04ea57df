"""The benchmark `speedup` finds a known factor, and its interval holds it 95 times in 100."""

import math

import numpy as np
import pytest

from asv_benchmarks.crossing import crossing
from asv_benchmarks.runner import main
from asv_benchmarks.speedup import Speedup
from tests.support import ROOT

TIMES = np.array([0.25, 0.5, 1, 2])


def curves(rng, factor, cases, noise):
    """Each case has its own gap, of which twice the time takes a sixth off."""
    gaps = rng.lognormal(0, 0.3, (cases, 1))
    first = gaps * rng.lognormal(0, noise, (cases, 1))
    return gaps * (factor * TIMES) ** -0.26 * rng.lognormal(0, noise, (cases, len(TIMES))) - first


@pytest.mark.parametrize("factor", [0.6, 1, 1.5, 3])
def test_curves_without_noise_give_the_factor(factor):
    found = crossing(TIMES, curves(np.random.default_rng(0), factor, 8, 0))
    assert found == pytest.approx([1 / factor] * 3, rel=0.02)


@pytest.mark.parametrize(("factor", "cases"), [(1, 3), (1, 30), (1.5, 6), (2.5, 30)])
def test_the_interval_holds_the_factor_95_times_in_100(factor, cases):
    rng = np.random.default_rng(cases)
    found = [crossing(TIMES, curves(rng, factor, cases, 0.1)) for _ in range(400)]
    assert 0.92 <= np.mean([c.earliest <= 1 / factor <= c.latest for c in found]) < 0.995
    assert np.median([c.time for c in found]) == pytest.approx(1 / factor, rel=0.06)
    assert all(c.earliest <= c.time <= c.latest for c in found)


def test_a_crossing_beyond_the_measured_times_is_not_extrapolated():
    rng = np.random.default_rng(0)
    assert crossing(TIMES, curves(rng, 10, 20, 0.01)) == (0, 0, 0)
    assert crossing(TIMES, curves(rng, 0.1, 20, 0.01)) == (math.inf,) * 3


def test_one_sample_or_equal_costs_settle_nothing():
    assert crossing(TIMES, [[2, 1, -1, -2]]) == (pytest.approx(0.707, 0.01), 0, math.inf)
    assert math.isnan(crossing(TIMES, np.zeros((5, 4))).time)


def report_of(figures, capsys):
    """Return the last row of the report, if `figures(side, share)` stands for each run."""

    class Synthetic(Speedup):
        def measure(self, case, variant, seed):
            side, share = ("first", 1) if variant == "first" else ("second", variant)
            usual = {"seconds": share, "iterations": 1, "digest": "", "compiled": True}
            return usual | {"minimize": "cost"} | figures(side, share)

    main([Synthetic], ["synthetic", "--days", "1", "2"])
    return capsys.readouterr().out.strip().splitlines()[-1]


def test_the_measured_time_counts_and_not_the_limit(capsys):
    def overruns(side, share):
        seconds = share * (2 if side == "second" else 1)
        return {"seconds": seconds, "cost": 100 + seconds**-0.26}

    assert report_of(overruns, capsys) == "| all | 1.00 (1.00 to 1.00) |"


def test_fewer_vehicles_come_before_a_lower_cost(capsys):
    def leaner(side, _):
        vehicles, cost = (49, 120) if side == "second" else (50, 100)
        return {"minimize": "vehicles", "vehicles": vehicles, "cost": cost}

    assert report_of(leaner, capsys) == "| all | over 4.00 (over 4.00 to over 4.00) |"


def test_a_checkout_has_the_same_routes_as_itself(capsys):
    file = str(ROOT / "instances" / "small.vrp")
    main([Speedup], ["speedup", "--files", file, "--iterations=50", "--shares=1", "--seeds=1"])
    assert "| 1.000 | +0.000 | True |" in capsys.readouterr().out
