"""A route's timetable against a search of every whole minute."""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest

from filo2x import Break, DriversHours, Instance, InstanceError, Period, Shipment, Vehicle
from filo2x.model.constraints import first_violation
from filo2x.model.instance import model_of
from filo2x.model.routes.route import EvaluatedRoute
from tests.rules.brute_force import EngineEvaluator
from tests.support import effort

HORIZON = 60
END = 5  # the index of the end depot, which follows the start and four other visits


@dataclass
class Case:
    """One route through the nodes 0 to 5. Node 1 is a pickup, whose goods ride to node 3."""

    legs: list  # the travel time into each node
    service_times: list
    windows: list  # those of each node
    breaks: list  # each one's windows and length
    may_skip: bool  # whether a route that ends before the last break goes without it
    max_ride: int | None
    release: int  # the route leaves no earlier
    hours: DriversHours | None
    rush: tuple  # the span in which the vehicle drives at half its speed
    has_tip: bool  # whether node 4 is the tip at which the route unloads


def random_windows(rng, max_windows):
    ends = np.sort(rng.choice(HORIZON, 2 * rng.integers(1, max_windows + 1), replace=False))
    return ends.reshape(-1, 2).tolist()


def random_case(rng):
    max_ride = int(rng.integers(8, 20)) if rng.random() < 0.3 else None
    windows = [
        random_windows(rng, 3 if max_ride is None else 1) if rng.random() < 0.5 else [(0, HORIZON)]
        for _ in range(4)
    ]
    starts, ends = [(0, HORIZON)], [(0, HORIZON + 30)]
    if rng.random() < 0.5:
        starts, ends = (
            [(0, int(rng.integers(25)))],
            [(int(rng.integers(20, HORIZON)), HORIZON + 30)],
        )
    elif rng.random() < 0.4:
        starts, ends = (
            random_windows(rng, 2),
            [*random_windows(rng, 1), (HORIZON + 5, HORIZON + 30)],
        )
    breaks = sorted(
        (random_windows(rng, 2), int(rng.integers(1, 5))) for _ in range(rng.integers(3))
    )
    if len(breaks) == 2 and breaks[0][0][0][0] + breaks[0][1] > breaks[1][0][-1][1]:
        breaks.pop()  # which would be refused
    hours = DriversHours(
        break_after=int(rng.integers(4, 9)),
        break_duration=3,
        first_part=[None, 1][rng.integers(2)],
        service_counts=bool(rng.random() < 0.3),
    )
    return Case(
        legs=[0, *rng.integers(1, 6, END).tolist()],
        service_times=[0, *rng.integers(0, 4, 4).tolist(), 0],
        windows=[starts, *windows, ends],
        breaks=breaks,
        may_skip=bool(rng.random() < 0.4),
        max_ride=max_ride,
        release=int(rng.integers(15)) if rng.random() < 0.3 else 0,
        hours=hours if rng.random() < 0.3 else None,
        rush=tuple(random_windows(rng, 1)[0]) if rng.random() < 0.3 else (),
        has_tip=bool(rng.random() < 0.3),
    )


def instance_of(case):
    breaks = [
        Break(window=window, duration=length, skip_if_finished=case.may_skip and is_last)
        for index, (window, length) in enumerate(case.breaks, 1)
        for is_last in [index == len(case.breaks)]
    ]
    vehicle = Vehicle(
        capacity=1,
        start=0,
        end=END,
        shift=(0, 10 * HORIZON),
        breaks=breaks,
        drivers_hours=case.hours,
        cost_per_duration=1,
        **({"reload_depots": [4], "end_empty": True} if case.has_tip else {}),
    )
    return Instance(
        matrix=np.tile(case.legs, (END + 1, 1)),
        pickups=[0, 0, case.has_tip, 0, 0, 0],
        service_time=case.service_times,
        time_windows=case.windows,
        release_times=[0, 0, case.release, 0, 0, 0],
        shipments=[Shipment(pickup=1, delivery=3, max_ride_time=case.max_ride)],
        traffic=[Period(start=a, end=b, speed_factor=0.5) for a, b in filter(None, [case.rush])],
        vehicles=[vehicle],
    )


def min_duration(case):
    """Return the least duration; infinity if there is no timetable.

    Each minute, the vehicle drives, stands, or begins a break or a service. What is left of a leg
    counts in half minutes. A driver's state is the driving since the last rest, whether the first
    part of the next is taken, and the length of the pause that is under way.
    """
    hours, num_needed = case.hours, len(case.breaks) - case.may_skip

    def is_open(intervals, now):
        return any(early <= now <= late for early, late in intervals)

    def paused(driver, minutes):
        driven, has_part, pause = driver
        return (driven, has_part, min(pause + minutes, hours.break_duration)) if driven else driver

    def working(driver, driving):
        driven, has_part, pause = driver
        if not hours:
            return driver
        if pause >= hours.break_duration - has_part * (hours.first_part or 0):
            return driving, False, 0
        return driven + driving, has_part or pause >= (hours.first_part or math.inf), 0

    def following(now, node, left, taken, picked_up, driver):
        """Yield each time and state that the next action can lead to."""
        if left:
            step = 1 if case.rush and case.rush[0] <= now < case.rush[1] else 2
            yield now + 1, (node, max(left - step, 0), taken, picked_up, working(driver, 1))
        if not left or hours:
            yield now + 1, (node, left, taken, picked_up, paused(driver, 1))
        if taken < len(case.breaks) and picked_up is None:
            windows, length = case.breaks[taken]
            if is_open(windows, now):
                yield now + length, (node, left, taken + 1, None, paused(driver, length))
        is_in_time = node != 3 or picked_up is None or now - picked_up <= case.max_ride
        if node < END and not left and is_open(case.windows[node], now) and is_in_time:
            done = now + (service := case.service_times[node])
            since = {1: None if case.max_ride is None else done, 2: picked_up}.get(node)
            rests = hours and hours.service_counts
            driver = paused(driver, service) if rests else working(driver, 0)
            yield done, (node + 1, 2 * case.legs[node + 1], taken, since, driver)

    best, deadline = math.inf, case.breaks[-1][0][-1][1] if case.breaks else 0
    latest_starts = defaultdict(dict)  # by time, the latest start that leads to each state
    for now in range(HORIZON + 31):
        starts = latest_starts[now]
        if now >= case.release and is_open(case.windows[0], now):
            starts[1, 2 * case.legs[1], 0, None, (0, False, 0)] = now
        while starts:
            state, start = starts.popitem()
            node, left, taken, _, (driven, _, _) = state
            is_late = now > case.windows[node][-1][1] or now - start >= best
            if is_late or (hours and driven > hours.break_after):
                continue
            is_done = taken == len(case.breaks) or (taken == num_needed and now <= deadline)
            if node == END and not left and is_done and is_open(case.windows[END], now):
                best = now - start
            for time, reached in following(now, *state):
                latest_starts[time][reached] = max(start, latest_starts[time].get(reached, 0))
    return best


def distance_driven(case, since, until):
    """Return the usual travel time of what is driven between two times."""
    slow = max(0, min(until, case.rush[1]) - max(since, case.rush[0])) if case.rush else 0
    return until - since - slow / 2


@pytest.mark.parametrize("seed", range(effort(10, 2)))
def test_a_timetable_exists_if_any_does_and_none_is_shorter(seed):
    """With traffic, the best times need not be whole minutes, so the search gives only a bound.

    With traffic or drivers' hours, the scheduler may now and then miss the shortest timetable.
    """
    rng, num_feasible, num_longer = np.random.default_rng(seed), 0, 0
    for _ in range(25):
        case = random_case(rng)
        itinerary, expected = [1, 2, 3, 4][: 4 - case.has_tip], min_duration(case)
        try:
            instance = instance_of(case)
        except InstanceError:  # A break closes before the depot opens.
            assert expected == math.inf, case
            continue
        route = EvaluatedRoute(model_of(instance), itinerary, 0)
        engine_route = EngineEvaluator(instance).evaluate(itinerary, 0)
        assert (engine_route.excess > 0) == bool(first_violation(route)), case
        duration = math.inf if first_violation(route) else route.duration
        assert case.rush or duration >= expected, case
        if duration > expected + 1e-6:
            assert case.rush or case.hours, case
            num_longer += 1
        if duration < math.inf:
            num_feasible += 1
            assert engine_route.cost == pytest.approx(duration + sum(case.legs)), case
            steps = list(route.steps())
            assert all(a.departure <= b.arrival <= b.start for a, b in pairwise(steps))
            legs = (distance_driven(case, a.departure, b.arrival) for a, b in pairwise(steps))
            assert sum(legs) == pytest.approx(sum(case.legs))
    assert num_feasible and num_longer <= 3
