"""A user's program, which the `types` session checks against the installed package."""

from concurrent.futures import ThreadPoolExecutor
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
