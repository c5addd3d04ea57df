"""Travel times by the hour, against a simulation of its own that tries many departures."""

import math
from datetime import datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import filo2x
from filo2x import (
    XY,
    Depot,
    Instance,
    InstanceError,
    Period,
    Problem,
    Profile,
    Stop,
    TimeWindow,
    Vehicle,
)
from filo2x.model.constraints import first_violation
from filo2x.model.instance import model_of
from filo2x.model.routes.route import EvaluatedRoute
from tests.rules.days import day_arguments, some_rules
from tests.rules.test_properties import random_itinerary
from tests.support import effort


def share_driven(periods, classes, usual, tail, head, departure, arrival):
    """Return how much of an arc is driven between two times."""
    ends = {end for period in periods for end in (period.start, period.end)}
    times, share = sorted({departure, arrival, *(t for t in ends if departure < t < arrival)}), 0
    for early, late in pairwise(times):
        now = [p for p in periods if p.start <= early < p.end]
        general = [p for p in now if p.road_class is None]
        time = (
            general[0].durations[tail, head]
            if general and general[0].durations is not None
            else usual
        )
        own = [p for p in now if p.road_class is not None and p.road_class == classes[tail, head]]
        share += (late - early) / time * next((p.speed_factor for p in (*own, *general)), 1)
    return share


def arrival_time(periods, classes, usual, tail, head, departure):
    early, late = departure, departure + 20 * usual + 200
    for _ in range(40):
        middle = (early + late) / 2
        has_arrived = share_driven(periods, classes, usual, tail, head, departure, middle) >= 1
        early, late = (early, middle) if has_arrived else (middle, late)
    return late


@pytest.mark.parametrize("seed", range(effort(6, 2)))
def test_no_departure_gives_a_shorter_route(seed):
    rng = np.random.default_rng(seed)
    matrix, classes = rng.uniform(10, 60, (4, 4)), rng.integers(2, size=(4, 4))
    periods = [
        Period(start=30, end=110, speed_factor=0.5),
        Period(start=60, end=200, speed_factor=1.4, road_class=1),
        Period(start=170, end=260, durations=rng.uniform(10, 120, (4, 4))),
    ]
    openings = np.sort(rng.integers(200, size=3)).tolist()
    windows = [(0, 600), *((t, t + int(rng.integers(120, 300))) for t in openings)]
    instance = Instance(
        matrix=matrix,
        speed=1,
        traffic=periods,
        road_classes=classes,
        time_windows=windows,
        service_time=5,
    )
    route = EvaluatedRoute(model_of(instance), [1, 2, 3], 0)

    def duration(start):
        now = start
        for tail, head in pairwise([0, 1, 2, 3, 0]):
            now = arrival_time(periods, classes, matrix[tail, head], tail, head, now)
            if now > windows[head][1] + 1e-6:
                return math.inf
            now = max(now, windows[head][0]) + 5 * (head > 0)
        return now - start

    assert not first_violation(route)
    assert duration(route.timetable.events[0].start) == pytest.approx(route.duration)
    assert route.duration <= min(map(duration, range(0, 400, 4))) + 1e-6


@pytest.mark.parametrize("seed", range(effort(40, 6)))
def test_each_leg_is_driven_at_the_speeds_of_its_hours_with_all_rules(seed):
    rules = some_rules(seed) - {"profiles", "locations", "no_roads", "open_start", "open"}
    arguments = day_arguments(seed, 8, rules | {"traffic", "road_classes", "period_matrices"})
    model, rng = model_of(Instance(**arguments)), np.random.default_rng(seed)
    usual = model_of(Instance(**arguments | {"traffic": None})).travel
    for _ in range(5):
        route, share = EvaluatedRoute(model, random_itinerary(rng, model, 0), 0), 0
        for before, step in pairwise(route.steps()):
            tail, head = route.nodes[before.position :][:2]
            if time := usual.times(np.array([tail]), np.array([head]))[0]:
                times = before.departure, step.arrival
                share += share_driven(
                    arguments["traffic"], arguments["road_classes"], time, tail, head, *times
                )
                assert step.kind == "break" or share == pytest.approx(1)
            share *= step.kind == "break"


def only_route(**arguments):
    instance = Instance(matrix=[[0, 60], [60, 0]], open_routes=True, **arguments)
    return [step.start for step in EvaluatedRoute(model_of(instance), [1], 0).steps()]


def test_the_speed_changes_during_a_leg():
    start = [("06:30", "06:30"), None]
    assert only_route(traffic="07:00-09:30=0.5", time_windows=start) == [390, 480]
    assert only_route(traffic="7-7:30=50%; 22:00-06:40=0.25", time_windows=start) == [390, 472.5]


def test_a_route_waits_for_the_rush_to_end():
    assert only_route(traffic="07:00-09:30=0.6", time_windows=[("07:00", "12:00"), None]) == [
        570,
        630,
    ]


def test_a_profile_has_its_own_traffic():
    bicycle = Vehicle(profile=Profile(traffic=[]), shift=("08:00", "09:00"))
    assert only_route(traffic="07:00-09:30=0.5", vehicles=[bicycle]) == [480, 540]


def test_daily_periods_follow_the_clocks_on_each_day():
    def at(day, hour):
        return datetime(2027, 3, day, hour, tzinfo=ZoneInfo("Europe/Berlin"))

    problem = Problem(
        depots=[Depot(id="yard", location=XY(0, 0), hours=TimeWindow(at(29, 7), at(29, 7)))],
        stops=[Stop(id="shop", location=XY(30, 0))],
        date=at(27, 0).date(),  # Summer time begins on the 28th.
        traffic="07:00-08:00=0.5",
        open_routes=True,
    )
    assert Problem.from_json(problem.to_json()) == problem
    (visit,) = filo2x.solve(problem, iterations=0).plan.routes[0].visits
    assert visit.arrival == at(29, 7) + timedelta(hours=1)


@pytest.mark.parametrize(
    ("traffic", "message"),
    [
        ("07:00-09:30", "must list periods like"),
        ("07:00-09:30=0,6", "has the speed factor 0"),
        ("07:00-09:30=60", "a share of the usual speed"),
        ("07:00-09:30=0.6,09:00-10:00=0.8", "overlaps"),
        ("09:30-07:00=0.6", "ends before it starts"),
        ([Period(start=0, end=9, road_class=1)], "no road_classes"),
        ([Period(start=0, end=9, durations=[[0, 1], [1, 0]])], "need `durations` or `speed`"),
    ],
)
def test_unclear_traffic_is_refused(traffic, message):
    with pytest.raises(InstanceError, match=message):
        only_route(traffic=traffic)
