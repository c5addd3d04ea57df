"""A user's program, which the `types` session checks against the installed package.

The tests run it too: `main` plans a day, changes it, and plans it again.
"""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, time, timedelta
from typing import assert_type

import filo2x
from filo2x import Depot, LatLon, Plan, Problem, Stop, TimeWindow, Vehicle, Visit


def at(hour: int) -> datetime:
    return datetime(2027, 3, 1, hour)


def order(name: str, lat: float, lon: float, opens: int, kg: int = 300) -> Stop:
    return Stop(
        id=name,
        location=LatLon(lat, lon),
        delivery=kg,
        service=timedelta(minutes=10),
        windows=[TimeWindow(at(opens), at(opens + 2))],
    )


def main() -> None:
    problem = Problem(
        depots=[Depot(id="yard", location=LatLon(51.45, -2.59))],
        stops=[
            order("baker", 51.47, -2.55, 8),
            order("cafe", 51.43, -2.62, 9),
            order("deli", 51.49, -2.60, 13),
        ],
        vehicles=[
            Vehicle(name="Van 1", capacity=800, count=1, shift=(at(7), at(17))),
            Vehicle(
                name="Van 2",
                capacity=800,
                count=1,
                shift=(time(7), time(17)),
                max_route_duration="8h",
                max_distance="120km",
            ),
        ],
        speed="30km/h",
        allow_unserved=True,
    )
    plan = filo2x.solve(problem, iterations=100).plan
    arrivals = {
        step.stop.id: step.start
        for route in plan.routes
        for step in route.steps
        if isinstance(step, Visit)
    }
    assert_type(arrivals, dict[str, datetime])
    assert all(s.windows[0].start <= arrivals[s.id] <= s.windows[0].end for s in problem.stops)
    assert not plan.unserved and not plan.violations
    assert Problem.from_json(problem.to_json()) == problem
    assert Plan.from_json(plan.to_json(), problem) == plan

    overloaded = filo2x.assess(problem, [["baker", "cafe", "deli"]], vehicles=["Van 1"]).plan
    assert_type(overloaded, Plan[datetime])
    assert [violation.amount for violation in overloaded.violations] == [100]

    busier = problem.with_stops(order("forge", 51.46, -2.52, 14, kg=900))
    noon = filo2x.solve(busier, initial=plan, now=at(12), iterations=100).plan
    assert [entry.stop.id for entry in noon.unserved] == ["forge"]
    assert_type(noon.unserved[0].stop.service, timedelta)
    starts = {visit.stop.id: visit.start for route in noon.routes for visit in route.visits}
    assert starts["baker"] == arrivals["baker"]

    changed = problem.with_stops(order("florist", 51.46, -2.52, 10)).without_stops("cafe")
    assert [stop.id for stop in changed.stops] == ["baker", "deli", "florist"]
    assert not asyncio.run(plan_briefly(changed, plan)).unserved

    line = filo2x.Instance(coords=[(0, 0), (3, 4)], service_time=[0, "10min"])
    assert assert_type(filo2x.assess(line, [[1]]).plan.routes[0].end, float) == 20


async def plan_briefly(problem: Problem, initial: Plan) -> Plan:
    job = filo2x.start(problem, initial=initial, time_limit=600)
    while (best := job.best()) is None or best.unserved:
        await asyncio.sleep(0.05)
    job.cancel()
    return (await job).plan


def watch(progress: filo2x.Progress) -> bool:
    assert_type(progress.routes(), list[list[int]])
    return progress.best_cost < 100 and progress.elapsed > 1


def plan(path: str) -> float:
    instance = filo2x.read(path, capacity=10, columns={"demand": "pallets"})
    line = filo2x.Instance(coords=[(0, 0), (1.5, 2)], demands=[0, 1], capacity=1)
    assert_type(float(line.demands.size) + line.distance(0, 1), float)
    try:
        result = filo2x.solve(instance, params=filo2x.Params(cache_size=30), on_progress=watch)
    except filo2x.Interrupted as stop:
        assert_type(stop.result, filo2x.Result | None)
        raise
    result.write("out.sol")
    assert_type(result.stats.history[-1].cost, float)
    with ThreadPoolExecutor() as executor:
        outcomes = filo2x.solve_many([instance, line], seeds=range(3), executor=executor)
    assert_type(outcomes, list[filo2x.Result | Exception])
    return filo2x.check(instance, filo2x.read_solution("out.sol"))


async def plan_in_the_background(problem: filo2x.Problem, instance: filo2x.Instance) -> None:
    options: filo2x.SolveOptions = {"time_limit": timedelta(seconds=1), "initial": [["a", "b"]]}
    job = filo2x.start(problem, **options)
    assert_type(job.best(), filo2x.Plan[datetime] | None)
    plain: filo2x.Job = job
    assert_type(plain.best(), Plan | None)
    assert_type(await job, filo2x.Result[datetime])
    assert_type(filo2x.start(instance).result(1), filo2x.Result[float])
    assert_type(filo2x.solve(problem, **job.result().parameters), filo2x.Result[datetime])
    assert_type(filo2x.solve_many([problem]), list[filo2x.Result[datetime] | Exception])


def plan_a_day() -> list[list[int]]:
    lunch = filo2x.Break(duration=30, window=(720, 810))
    bike = filo2x.Vehicle(capacity=2, breaks=[lunch], profile=filo2x.Profile(speed_factor=0.5))
    day = filo2x.Instance(
        coords=[(0, 0), (1, 2), (3, 1)],
        demands=[0, 0, 0],
        shipments=[filo2x.Shipment(pickup=1, delivery=2, load=1)],
        vehicles=[bike],
    )
    return filo2x.solve(day).itineraries


if __name__ == "__main__":
    main()
