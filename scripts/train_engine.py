"""The short workload from which the C compiler learns the engine's hot paths. See setup.py."""

import logging

import numpy as np

import filo2x
from filo2x.generator import generate


def exercise(instance: filo2x.Instance, effort: int) -> None:
    filo2x.solve(instance, solvers=2, iterations=3000 * effort)
    params = filo2x.Params(neighbors=200, routemin_iterations=effort)
    filo2x.solve(instance, solvers=1, iterations=12 * effort, params=params)


def main() -> None:
    logging.disable()
    short = generate(400, 1, "central", "mixed", "many-small", 12).instance
    long = generate(2100, 2, "corner", "towns", "1-10", 80).instance
    many = generate(2100, 3, "random", "towns", "1-10", 7).instance
    assert short.coords is not None and many.coords is not None
    demands, capacity = short.demands, short.capacity
    matrix = np.abs(short.coords[:, None] - short.coords).sum(axis=2)
    matrix += np.random.default_rng(0).integers(20, size=matrix.shape)

    exercise(short, 8)
    exercise(filo2x.Instance(coords=short.coords, demands=demands, capacity=capacity), 2)
    exercise(
        filo2x.Instance(matrix=matrix, demands=demands, capacity=capacity, max_route_length=3000), 2
    )
    exercise(long, 4)  # from here on, too large for a table of costs
    exercise(many, 4)
    globe = filo2x.Instance(latlon=many.coords / 1000, demands=many.demands, capacity=many.capacity)
    exercise(globe, 1)


if __name__ == "__main__":
    main()
