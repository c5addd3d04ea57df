"""A user's program, which the `types` session checks against the installed package."""

from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from typing import assert_type

import filo2x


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
