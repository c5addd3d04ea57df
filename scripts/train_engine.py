"""The short workload from which the C compiler learns the engine's hot paths. See setup.py."""

import logging

import numpy as np

import filo2x
from filo2x import Instance, Vehicle
from filo2x.generator import generate


def exercise(instance: Instance, effort: int, with_paper: bool = True) -> None:
    filo2x.solve(instance, solvers=2, iterations=600 * effort)
    if with_paper:
        params = filo2x.Params(neighbors=200, routemin_iterations=effort)
        filo2x.solve(instance, solvers=1, iterations=12 * effort, params=params)


def main() -> None:
    logging.disable()
    rng = np.random.default_rng(0)
    short = generate(400, 1, "central", "mixed", "many-small", 12).instance
    long = generate(2100, 2, "corner", "towns", "1-10", 80).instance
    many = generate(2100, 3, "random", "towns", "1-10", 7).instance
    assert short.coords is not None and many.coords is not None
    coords, demands, capacity = short.coords, short.demands, short.capacity
    matrix = np.abs(coords[:, None] - coords).sum(axis=2) + rng.integers(20, size=(401, 401))

    exercise(short, 8)
    exercise(Instance(coords=coords, demands=demands, capacity=capacity), 2)
    exercise(Instance(matrix=matrix, demands=demands, capacity=capacity, max_route_length=3000), 2)
    exercise(long, 4)  # from here on, too large for a table of costs
    exercise(many, 4)
    exercise(Instance(latlon=many.coords / 1000, demands=many.demands, capacity=many.capacity), 1)

    tour = Instance(
        coords=coords, demands=0 * demands, capacity=1, max_vehicles=1, rounding="nearest"
    )
    windows = rng.integers(800, 3000, 401)[:, None] + [0, 600]
    windows[0] = 0, 5000
    timed = Instance(
        coords=coords, demands=demands, capacity=capacity, time_windows=windows, rounding="dimacs"
    )
    fleet = [
        Vehicle(capacity=capacity, fixed_cost=300),
        Vehicle(capacity=2 * capacity, fixed_cost=500, cost_per_distance=1.3),
    ]
    mixed = Instance(coords=coords, demands=demands, vehicles=fleet)
    prizes = rng.integers(150, size=401)
    chosen = Instance(
        coords=coords, demands=demands, vehicles=fleet, time_windows=windows, prizes=prizes
    )
    for instance in (tour, timed, mixed, chosen):
        exercise(instance, 3, with_paper=False)


if __name__ == "__main__":
    main()
