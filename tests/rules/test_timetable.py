"""A route's timetable against a search of every whole minute."""

import math
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from filo2x import Break, Instance, Shipment, Vehicle
from filo2x.model.constraints import first_violation
from filo2x.model.instance import model_of
from filo2x.model.routes.route import EvaluatedRoute
from tests.rules.brute_force import EngineEvaluator

HORIZON = 60


def random_windows(rng, max_windows):
    ends = np.sort(rng.choice(HORIZON, 2 * rng.integers(1, max_windows + 1), replace=False))
    return ends.reshape(-1, 2).tolist()


def min_duration(travel_times, service_times, windows, breaks, max_ride, hours, release, first=0):
    """Each minute, a vehicle drives, waits, or begins a break or a service. Stop 1 is a pickup,
    whose goods ride to stop 3. `hours` are those of the start and the end depot. It leaves no
    earlier than `release`, and takes no break until it has served `first` stops. Return the least
    duration; infinity if there is no timetable."""

    def is_open(intervals, now):
        return any(early <= now <= late for early, late in intervals)

    @cache
    def end(stop, left, taken, now, picked_up):
        if now > HORIZON + 30:
            return math.inf
        if (
            stop == len(travel_times) - 1
            and not left
            and taken == len(breaks)
            and is_open(hours[1:], now)
        ):
            return now
        ends = [end(stop, max(left - 1, 0), taken, now + 1, picked_up)]
        may_pause = picked_up is None and stop >= first
        if taken < len(breaks) and is_open(breaks[taken][0], now) and may_pause:
            ends.append(end(stop, left, taken + 1, now + breaks[taken][1], picked_up))
        if stop < len(travel_times) - 1 and not left and is_open(windows[stop], now):
            done = now + service_times[stop]
            if stop != 2 or picked_up is None or now - picked_up <= max_ride:
                since = {0: None if max_ride is None else done, 1: picked_up}.get(stop)
                ends.append(end(stop + 1, travel_times[stop + 1], taken, done, since))
        return min(ends)

    starts = [now for now in range(release, 2 * HORIZON) if is_open(hours[:1], now)]
    return min((end(0, travel_times[0], 0, now, None) - now for now in starts), default=math.inf)


@pytest.mark.parametrize("seed", range(10))
def test_a_timetable_exists_if_any_does_and_none_is_shorter(seed):
    rng, num_feasible = np.random.default_rng(seed), 0
    for _ in range(25):
        matrix, service_times = rng.integers(1, 6, (6, 6)), rng.integers(0, 4, 4).tolist()
        max_ride = int(rng.integers(8, 20)) if rng.random() < 0.4 else None
        max_windows = 3 if max_ride is None else 1
        windows = [
            random_windows(rng, max_windows) if rng.random() < 0.6 else [(0, HORIZON)]
            for _ in service_times
        ]
        breaks = sorted(
            (random_windows(rng, 2), int(rng.integers(1, 5))) for _ in range(rng.integers(3))
        )
        break_specs = [Break(window=window, duration=length) for window, length in breaks]
        if len(breaks) == 2 and breaks[0][0][0][0] + breaks[0][1] > breaks[1][0][-1][1]:
            continue  # which is refused
        hours = [(0, HORIZON), (0, HORIZON + 30)]
        if rng.random() < 0.6:
            hours = [(0, int(rng.integers(25))), (int(rng.integers(20, HORIZON)), HORIZON + 30)]
        release = int(rng.integers(15)) if rng.random() < 0.3 else 0
        instance = Instance(
            matrix=matrix,
            demands=[0] * 6,
            service_time=[0, *service_times, 0],
            time_windows=[hours[0], *windows, hours[1]],
            release_times=[0, 0, release, 0, 0, 0],
            shipments=[Shipment(pickup=1, delivery=3, max_ride_time=max_ride)],
            vehicles=[
                Vehicle(
                    capacity=1,
                    start=0,
                    end=5,
                    shift=(0, 10 * HORIZON),
                    breaks=break_specs,
                    cost_per_duration=1,
                )
            ],
        )
        route = EvaluatedRoute(model_of(instance), [1, 2, 3, 4], 0)
        travel_times = [int(matrix[node, node + 1]) for node in range(5)]
        rules = (travel_times, service_times, windows, breaks, max_ride, hours, release)
        expected = min_duration(*rules)
        assert bool(first_violation(route)) == (expected == math.inf)
        engine_route = EngineEvaluator(instance).evaluate([1, 2, 3, 4], 0)
        assert (engine_route.excess > 0) == (expected == math.inf)
        if expected < math.inf:
            assert engine_route.cost == pytest.approx(expected + sum(travel_times))
            num_feasible += 1
            assert route.duration == expected
            steps = list(route.steps())
            assert steps[1].kind != "break" or min_duration(*rules, first=1) > expected
            assert all(a.departure <= b.arrival <= b.start for a, b in pairwise(steps))
            assert sum(b.arrival - a.departure for a, b in pairwise(steps)) == sum(travel_times)
    assert num_feasible
