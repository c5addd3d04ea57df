"""Drivers' hours, against a search of every whole minute with a tachograph of its own."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest

import filo2x
from filo2x import Break, DriversHours, Instance, InstanceError, Vehicle
from filo2x.model.constraints import first_violation
from filo2x.model.instance import model_of
from filo2x.model.routes.route import EvaluatedRoute
from tests.rules.brute_force import EngineEvaluator
from tests.support import effort

HORIZON = 40


def counted(hours, driven, has_part, pause):
    """Return the driving since the last break, and whether its first part is taken."""
    if pause >= hours.break_duration - (hours.first_part if has_part else 0):
        return 0, False
    return driven, has_part or bool(driven and hours.first_part and pause >= hours.first_part)


def min_duration(legs, services, windows, hours, lunch):
    """Each minute, the driver drives, stands, or begins the lunch or a service."""

    def moves(now, stop, left, has_eaten, driven, has_part, pause):
        def paused(length):
            return min(pause + length, hours.break_duration)

        yield 1, (stop, left, has_eaten, driven, has_part, paused(1))
        rested = counted(hours, driven, has_part, pause)
        if left and rested[0] < hours.break_after:
            yield 1, (stop, left - 1, has_eaten, rested[0] + 1, rested[1], 0)
        if not has_eaten and lunch.window[0][0] <= now <= lunch.window[0][1]:
            yield lunch.duration, (stop, left, True, driven, has_part, paused(lunch.duration))
        if stop < len(services) and not left and windows[stop][0] <= now:
            length = services[stop]
            state = (driven, has_part, paused(length)) if hours.service_counts else (*rested, 0)
            yield length, (stop + 1, legs[stop + 1], has_eaten, *state)

    least, latest_starts = math.inf, defaultdict(dict)
    for now in range(HORIZON + 1):
        latest_starts[now][0, legs[0], not lunch, 0, False, 0] = now
        may_skip = lunch and lunch.skip_if_finished and now <= lunch.window[0][1]
        for state, start in latest_starts.pop(now).items():
            stop, left, has_eaten = state[:3]
            if stop == len(services) and not left and (has_eaten or may_skip):
                least = min(least, now - start)
            elif now - start < least and now + left <= [*windows, (0, HORIZON)][stop][1]:
                for length, after in moves(now, *state):
                    starts = latest_starts[now + length]
                    starts[after] = max(start, starts.get(after, 0))
    return least


def assert_legal(route, hours):
    """Only the listed breaks count here: a driver must be able to read them off the plan."""
    driven, has_part, pause = 0, False, 0
    for before, step in pairwise(route.steps()):
        if step.arrival > before.departure + 1e-9:
            driven, has_part = counted(hours, driven, has_part, pause + 1e-6)
            driven, pause = driven + step.arrival - before.departure, 0
            assert driven <= hours.break_after + 1e-6
        pause += step.start - step.arrival
        if step.kind == "break" or hours.service_counts:
            pause += step.departure - step.start
        else:
            (driven, has_part), pause = counted(hours, driven, has_part, pause + 1e-6), 0


@pytest.mark.parametrize("seed", range(effort(12, 3)))
def test_a_timetable_is_legal_and_none_is_shorter(seed):
    rng, outcomes = np.random.default_rng(seed), []
    for _ in range(10):
        matrix, services = rng.integers(1, 6, (5, 5)), rng.integers(1, 4, 4).tolist()
        openings = np.sort(rng.integers(28, size=4)) * (rng.random(4) < 0.7)
        windows = [(int(t), int(t + rng.integers(14)) if t else HORIZON) for t in openings]
        hours = DriversHours(break_after=int(rng.integers(4, 9)), break_duration=5, first_part=2)
        if seed % 3 == 2:
            hours = DriversHours(
                break_after=hours.break_after, break_duration=4, service_counts=True
            )
        lunch, opening = None, int(rng.integers(5, 20))
        if seed % 2:
            window = opening, opening + int(rng.integers(7))
            lunch = Break(
                duration=int(rng.integers(2, 7)), window=window, skip_if_finished=rng.random() < 0.5
            )
        breaks = [lunch] if lunch else []
        instance = Instance(
            matrix=matrix,
            service_time=[0, *services],
            time_windows=[(0, HORIZON), *windows],
            vehicles=[Vehicle(drivers_hours=hours, breaks=breaks, cost_per_duration=1)],
        )
        route = EvaluatedRoute(model_of(instance), [1, 2, 3, 4], 0)
        legs = [int(matrix[node, (node + 1) % 5]) for node in range(5)]
        expected = min_duration(legs, services, windows, hours, lunch)
        assert bool(first_violation(route)) == (expected == math.inf)
        engine_route = EngineEvaluator(instance).evaluate([1, 2, 3, 4], 0)
        assert (engine_route.excess > 0) == (expected == math.inf)
        if expected < math.inf:
            assert_legal(route, hours)
            assert engine_route.cost == pytest.approx(route.cost)
            outcomes.append((route.duration, expected))
    durations, least = np.transpose(outcomes)
    assert durations == pytest.approx(least)


def steps_of(leg, hours, window=None, **vehicle):
    instance = Instance(
        matrix=[[0, leg], [leg, 0]],
        time_windows=[("06:00", "06:00"), window],
        service_time=20,
        drivers_hours=hours,
        vehicles=[Vehicle(end=None, **vehicle)],
    )
    route = EvaluatedRoute(model_of(instance), [1], 0)
    assert not first_violation(route)
    return [(step.kind, step.start - 360, step.departure - step.start) for step in route.steps()][
        1:
    ]


def test_the_break_comes_on_the_road_when_the_driving_runs_out():
    assert steps_of(270, "eu") == [("stop", 270, 20)]
    assert steps_of(300, "eu") == [("break", 270, 45), ("stop", 345, 20)]
    assert steps_of(500, "us") == [("break", 480, 30), ("stop", 530, 20)]


def test_a_lunch_counts_as_the_break():
    lunch = Break(duration=45, window=("09:00", "10:00"))
    assert [step[0] for step in steps_of(400, "eu", breaks=[lunch])] == ["break", "stop"]


def test_a_route_that_ends_before_its_lunch_may_go_without():
    lunch = Break(duration=30, window=("12:00", "13:00"), skip_if_finished=True)
    assert steps_of(390, None, breaks=[lunch]) == [("stop", 390, 20)]
    assert steps_of(410, None, breaks=[lunch]) == [("break", 360, 30), ("stop", 440, 20)]


@pytest.mark.parametrize(("hours", "leg"), [("eu", 271), ("us", 331)])
def test_a_stop_beyond_a_days_driving_is_refused(hours, leg):
    with pytest.raises(filo2x.InfeasibleError, match="drives for at least"):
        filo2x.solve(Instance(matrix=[[0, leg], [leg, 0]], drivers_hours=hours), iterations=10)


def test_the_laws_are_values_of_the_general_rule():
    stated = Vehicle(drivers_hours="45 min after 4h30; split 15min, 9h a day").drivers_hours
    assert stated == Vehicle(drivers_hours=" EU").drivers_hours
    assert stated == DriversHours(
        break_after=270, break_duration=45, first_part=15, max_driving_time="9h"
    )


@pytest.mark.parametrize(
    "text", ["uk", "45 after 4.5", "9h a day", "45min after 4h, 1h after 2h", 5]
)
def test_an_unclear_rule_is_refused(text):
    with pytest.raises(InstanceError, match="must be 'eu', 'us', or a rule like"):
        Vehicle(drivers_hours=text)
