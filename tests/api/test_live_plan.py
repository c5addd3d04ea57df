"""Slots for new customers: which are offered, at what cost, and what booking one does."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import filo2x
from filo2x import (
    XY,
    Depot,
    InstanceError,
    LatLon,
    LivePlan,
    MatrixIndex,
    Problem,
    SolutionError,
    Stop,
    TimeWindow,
    Vehicle,
)
from filo2x.model.data.vehicle import with_profiles
from filo2x.model.instance import model_of
from filo2x.model.parts import split_like, with_split_model
from filo2x.model.problem.matrices import fields_with, matrices_of
from filo2x.model.problem.problem import as_instance
from filo2x.model.routes.resumed import past_of
from filo2x.plan import gaps
from filo2x.plan.plan import plan_in
from filo2x.plan.promises import with_promises
from tests.routers import flat_osrm
from tests.rules.days import day, some_rules
from tests.support import effort

DAY = datetime(1970, 1, 1)
QUICK = {"iterations": effort(60, 3), "solvers": 1}
SIMPLE_RULES = {
    *("windows", "service", "duration", "speed", "durations", "by_time", "loads", "prizes"),
    *("types", "depots", "open", "shifts", "skills", "matrix", "dimacs", "no_roads", "fewest"),
    *("pickups", "shipments", "several", "reloads", "loading", "profiles", "tolls", "time_costs"),
    *("overtime", "max_stops", "profile_service", "allowed", "priorities", "alternatives"),
    *("open_start", "locations", "depot_hours", "depot_windows"),
}


def minutes(start, end):
    return TimeWindow(DAY + timedelta(minutes=start), DAY + timedelta(minutes=end))


def every_insertion(plan, stop):
    """Yield the plan with a stop at each position, on each new trip and on each idle vehicle."""
    model, routes, facts = plan.model, plan.evaluated_routes, plan.facts
    number = max(plan.numbers, default=0) + 1
    for route in [*routes, *(facts.idle_route(model, i, number) for i in range(len(model.types)))]:
        nodes, past = list(route.itinerary), past_of(route)
        if past and past.is_broken_down:
            continue
        for gap in range(route.num_fixed, len(nodes) + 1):
            ways = [[stop]]
            is_boundary = gap == len(nodes) or not model.is_customer[nodes[gap]]
            is_home = past and past.is_home and route.num_fixed == len(nodes)
            for depot in route.vehicle_type.reload_depots if nodes and not is_home else ():
                ways += [[depot, stop]] if gap and is_boundary else []
                ways += [[stop, depot]] if not gap and not (past and past.events) else []
            for way in ways:
                changed = route.with_itinerary(nodes[:gap] + way + nodes[gap:])
                yield plan_in(plan.instance, [*routes, changed], facts)


def brute_force(before, problem, window):
    """Return the cheapest added cost of the problem's last stop, by checking whole plans."""
    instance, promises = as_instance(problem), before.model.stops.promise
    promises = np.tile([0, np.inf], (len(before.instance.ids), 1)) if promises is None else promises
    span = [(time - DAY) / timedelta(minutes=1) for time in (window.start, window.end)]
    instance = with_split_model(instance, split_like(model_of(instance), before.model))
    instance = with_promises(instance, np.vstack([promises, span]))
    base = plan_in(instance, before.evaluated_routes, before.facts)
    late = {(visit.id, visit.part): visit.late for route in before.routes for visit in route.visits}
    faults = {violation.message for violation in before.violations}
    ranks = []
    for plan in every_insertion(base, len(instance.ids) - 1):
        if any(v.message not in faults and v.kind != "missing_stop" for v in plan.violations):
            continue
        visits = (visit for route in plan.routes for visit in route.visits)
        if not plan.broken_promises and all(
            v.late <= late.get((v.id, v.part), 0) + 1e-5 for v in visits
        ):
            added = sum(r.cost for r in plan.routes) - sum(r.cost for r in before.routes)
            ranks.append((plan.objective.num_vehicles, added))
    return min(ranks)[1] if ranks else None


def without_row(problem, size):
    """Return a problem whose matrices lack their last row, and that row's arguments of `slots`."""

    def pair(table):
        return table[size, :size], table[:size, size]

    def matrices(owner):
        return matrices_of(vars(owner)).items()

    def cut(owner):
        return fields_with({n: t[:size, :size] for n, t in matrices(owner)}, vars(owner))

    roads = {name: pair(table) for name, table in matrices(problem) if "[" not in name}
    periods = enumerate(problem.traffic)
    roads["traffic"] = {i: pair(p.durations) for i, p in periods if p.durations is not None}
    roads["profiles"] = {
        van.name: {name: pair(table) for name, table in matrices(van.profile)}
        for van in problem.vehicles
        if van.profile
    }
    vans = with_profiles(problem.vehicles, lambda profile: replace(profile, **cut(profile)))
    return replace(problem, vehicles=vans, **cut(problem)), roads


@pytest.mark.parametrize("seed", range(effort(60, 6)))
def test_offers_equal_brute_force_and_can_be_booked(seed):
    rng, rules = np.random.default_rng(seed), some_rules(seed) | {"unserved"}
    whole = Problem.from_instance(day(seed, 7, rules))
    vans = [replace(van, name=van.name or f"Van {n}") for n, van in enumerate(whole.vehicles)]
    linked = {id_ for each in whole.shipments for id_ in (each.pickup, each.delivery)}
    stop = next(stop for stop in reversed(whole.stops) if stop.id not in linked)
    buffer = timedelta(minutes=15 * (seed % 5 == 2))
    problem = replace(whole, vehicles=vans, buffer=buffer).without_stops(stop.id)
    stop = replace(stop, windows=(), **({"delivery": 0} if seed % 4 == 1 else {}))
    options = QUICK | {"promise": [None, None, 40][seed // 2 % 3], "seed": seed}
    plan = filo2x.solve(problem, **options).plan
    if seed % 2:
        plan = filo2x.solve(problem, initial=plan, now=float(rng.integers(20, 300)), **options).plan
    known, roads = problem, {}
    if getattr(stop.location, "index", 0) == len(whole.depots) + len(whole.stops) - 1:
        known, roads = without_row(problem, stop.location.index)
    live = LivePlan(known, plan)
    windows = [minutes(start, start + int(rng.integers(10, 90))) for start in range(0, 480, 80)]
    offers = live.slots(stop, windows, **roads)
    by_window = {offer.window: offer.added_cost for offer in offers}
    for window in windows:
        cheapest = brute_force(plan, problem.with_stops(replace(stop, windows=[window])), window)
        assert by_window.get(window) == pytest.approx(cheapest, abs=1e-6)
    for offer in offers[-1:]:
        assert live.book(offer) == offer
        booked = filo2x.assess(live.problem, live.plan).plan
        assert booked.cost == pytest.approx(plan.cost + offer.added_cost)
        assert booked.violations == plan.violations and not booked.broken_promises
        assert booked.promises[-1].planned == offer.start


@pytest.mark.parametrize("seed", [*range(effort(30, 4)), 204])
def test_offers_from_exact_bounds_equal_those_of_evaluated_routes(seed, monkeypatch):
    rng, rules = np.random.default_rng(seed), some_rules(seed, (0.2, 0.4)) & SIMPLE_RULES
    whole = Problem.from_instance(day(seed, 12, rules | {"unserved"}))
    options = QUICK | {"promise": [None, 40][seed // 2 % 2]}
    plan = filo2x.solve(whole, **options).plan
    if seed % 3 == 0:
        plan = filo2x.solve(whole, initial=plan, now=float(rng.integers(20, 200)), **options).plan
    windows = [minutes(start, start + int(rng.integers(10, 90))) for start in range(0, 480, 40)]
    stops = [Stop(id="new", location=s.location, delivery=s.delivery) for s in whole.stops[:4]]
    stops += [replace(stops[0], delivery=0, service=timedelta(minutes=7))]

    def offers():
        live = LivePlan(whole, plan)
        found = (offer for stop in stops for offer in live.slots(stop, windows))
        return [(o.window, o.added_cost, o.route, (o.start - DAY).total_seconds()) for o in found]

    quick = offers()
    monkeypatch.setattr(gaps, "EXACT_RULES", frozenset())
    for offer, evaluated in zip(quick, offers(), strict=True):
        assert offer[0] == evaluated[0] and offer[1:] == pytest.approx(evaluated[1:], abs=1e-4)


def line(*xs, **options):
    """Return a problem with one van that works from 08:00 to 12:00, and stops on a line."""
    options = {"vehicles": [Vehicle(name="Van", count=1, shift=("08:00", "12:00"))]} | options
    stops = [Stop(id=f"at {x}", location=XY(x, 0)) for x in xs]
    return Problem(depots=[Depot(id="yard", location=XY(0, 0))], stops=stops, **options)


def test_no_offer_moves_a_stop_out_of_its_promise():
    problem, new = line(30), Stop(id="new", location=XY(-20, 0))
    windows = [("08:00", "08:30"), ("09:00", "10:00"), ("13:00", "14:00")]
    free = LivePlan(problem, [["at 30"]]).slots(new, windows)
    assert [(offer.window, offer.added_cost) for offer in free] == [
        (minutes(480, 510), 40),
        (minutes(540, 600), 40),
    ]
    live = LivePlan(problem, filo2x.solve(problem, promise=30, **QUICK))
    assert [offer.window for offer in live.slots(new, windows)] == [minutes(540, 600)]


def test_a_van_that_was_late_in_the_past_takes_a_stop():
    problem = line().with_stops(Stop(id="a", location=XY(30, 0), windows=[minutes(480, 515)]))
    late = [filo2x.VehicleState(vehicle="Van", late=10)]
    plan = filo2x.solve(problem, initial=[["a"]], now="08:35", states=late, **QUICK).plan
    live = LivePlan(problem, plan)
    (offer,) = live.slots(
        Stop(id="b", location=XY(40, 0)), [("08:00", "08:45"), ("08:45", "09:00")]
    )
    assert plan.violations and offer.start == DAY.replace(hour=8, minute=50)


def test_a_frozen_route_takes_no_stop():
    for problem in (line(30), as_instance(line(30))):
        plan = filo2x.solve(problem, initial=[["at 30"]], frozen=[1], **QUICK)
        assert LivePlan(problem, plan).slots(Stop(id="b", location=XY(9, 0)), [(0, 900)]) == []


def test_customers_who_book_at_once_never_overfill_the_day():
    live = LivePlan(line(), [])
    stops = [Stop(id=str(x), location=XY(x, 0), service=timedelta(minutes=50)) for x in range(1, 9)]
    offers = [live.slots(stop, [("08:00", "12:00")])[0] for stop in stops]

    def book(offer):
        try:
            return live.book(offer)
        except SolutionError as error:
            assert "taken by another booking" in str(error)

    with ThreadPoolExecutor(4) as pool:
        booked = list(filter(None, pool.map(book, offers)))
    assert len(booked) == len(live.problem.stops) == 4 and not live.plan.violations
    assert live.plan.cost == pytest.approx(sum(offer.added_cost for offer in booked))
    assert not filo2x.solve(live.problem, initial=live.plan, **QUICK).plan.broken_promises


def test_new_places_get_rows_in_the_matrix():
    depots = [Depot(id="yard", location=MatrixIndex(0))]
    live = LivePlan(Problem(depots=depots, stops=[], matrix=[[0]]), [])
    first, second = (
        live.slots(Stop(id=id_, location=MatrixIndex(1)), [(0, 99)], matrix=([out], [back]))[0]
        for id_, out, back in (("a", 5, 6), ("b", 7, 8))
    )
    assert [live.book(offer).added_cost for offer in (first, second)] == [11, 15]
    assert live.problem.matrix.tolist() == [[0, 6, 8], [5, 0, math.inf], [7, math.inf, 0]]
    assert live.slots(Stop(id="c", location=MatrixIndex(2)), [(0, 99)])[0].added_cost == 0
    for keywords, message in (
        ({}, r"give its roads with matrix=\(row, column\)"),
        ({"matrix": ([1], [1])}, "a row and a column of 3 numbers"),
        ({"durations": ([1] * 3, [1] * 3)}, "has no durations"),
        ({"profiles": {"Bike": {}}}, "no vehicle with a profile"),
    ):
        with pytest.raises(InstanceError, match=message):
            live.slots(Stop(id="d", location=MatrixIndex(3)), [(0, 99)], **keywords)


def test_a_router_gives_the_roads_of_a_new_place(mock, file):
    url, asked = mock(flat_osrm)
    table = file("id,lat,lon,window\ndepot,51,0,08:00-18:00\nA,51.1,0,\n", "day.csv")
    live = LivePlan(filo2x.read(table, osrm=url), [["A"]])
    stops = [Stop(id=str(lat), location=LatLon(lat, 0)) for lat in (51.2, 51.3)]
    offers = [live.slots(stop, [("08:00", "08:30"), ("08:30", "10:00")]) for stop in stops]
    assert len(asked) == 1 + 2 * 2
    assert [live.book(offer).added_cost for (offer,) in offers] == [20_000, 20_000]
    assert live.plan.routes[0].duration == pytest.approx(100)


def test_slots_keep_the_problem_s_day_and_zone():
    zone = ZoneInfo("Europe/Paris")
    shift = tuple(datetime(2026, 3, 2, hour, tzinfo=zone) for hour in (8, 12))
    live = LivePlan(line(vehicles=[Vehicle(shift=shift)]), [])
    london = [time.astimezone(ZoneInfo("Europe/London")) for time in shift]
    windows = [TimeWindow(*(time - timedelta(days=days) for time in london)) for days in (1, 0)]
    (offer,) = live.slots(Stop(id="a", location=XY(5, 0)), windows)
    assert live.book(offer).window == windows[1]
    assert live.plan.routes[0].visits[0].start.isoformat() == "2026-03-02T08:05:00+01:00"


@pytest.mark.parametrize(
    ("changes", "window", "message"),
    [
        ({"id": "at 30"}, (0, 9), "is taken already"),
        ({"location": LatLon(1, 2)}, (0, 9), "of one kind"),
        ({"location": XY(math.nan, 2)}, (0, 9), "stop 'new' is at"),
        ({"delivery": 3}, (0, 9), "has no capacity"),
        ({"allowed_vehicles": ["Bus"]}, (0, 9), "'Bus'"),
        ({"windows": [minutes(0, 9)]}, (0, 9), "no windows but the slots"),
        ({}, TimeWindow(DAY), "must have an end"),
        ({}, TimeWindow(datetime(2026, 3, 2), datetime(2026, 3, 3)), "the problem names none"),
        ({}, (9, 0), "ends before it starts"),
        ({}, "noon", "pair of times"),
    ],
)
def test_a_wrong_request_is_refused(changes, window, message):
    stop = replace(Stop(id="new", location=XY(1, 2)), **changes)
    with pytest.raises(InstanceError, match=message):
        LivePlan(line(30), [["at 30"]]).slots(stop, [window])


def test_a_map_gives_each_mode_the_roads_of_a_new_place(town):
    points = (55.31, -2.36), (55.312, -2.357), (55.308, -2.355)
    vans = [
        Vehicle(name=mode, count=1, profile=filo2x.Profile(mode=mode), shift=("08:00", "12:00"))
        for mode in ("car", "bicycle")
    ]
    yard, known, new = (LatLon(*point) for point in points)
    depots, stops = [Depot(id="yard", location=yard)], [Stop(id="a", location=known)]
    problem = Problem(depots=depots, stops=stops, vehicles=vans, map=town)
    live = LivePlan(problem, filo2x.assess(problem, [["a"]], ["car"]))
    stop = Stop(id="b", location=new, allowed_vehicles=["bicycle"])
    offer = live.book(live.slots(stop, [("09:00", "10:00")])[0])
    whole = problem.with_stops(replace(stop, windows=[offer.window]))
    assert filo2x.assess(whole, live.plan).plan.routes[1].duration == live.plan.routes[1].duration
    assert filo2x.check(whole, live.plan) == pytest.approx(live.plan.cost)
