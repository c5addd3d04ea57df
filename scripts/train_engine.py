"""Solve many small problems, so that the C compiler can profile the engine's hot paths.

setup.py runs this script between its two compilations of the engine.
"""

import logging
from dataclasses import replace
from typing import Any

import numpy as np

import filo2x
from filo2x import Break, Instance, Shipment, Vehicle
from filo2x.input.generator import generate
from filo2x.model.instance import model_of


def capacity_of(instance: Instance) -> float:
    """Return the capacity of a generated instance's vehicles."""
    return model_of(instance).types[0].capacity[0]


def exercise(instance: Instance, effort: int, with_paper: bool = True) -> None:
    """Solve for 600 * `effort` iterations with `fast`; and 12 * `effort` with `paper` if asked."""
    filo2x.solve(instance, solvers=2, iterations=600 * effort)
    if with_paper:
        params = filo2x.Params(neighbors=200, routemin_iterations=effort)
        filo2x.solve(instance, solvers=1, iterations=12 * effort, params=params)


def solve_cvrps(short: Instance) -> None:
    """Solve CVRPs with each kind of cost and route length. `short` is small, with short routes."""
    long = generate(2100, 2, "corner", "towns", "1-10", 80).instance
    many = generate(2100, 3, "random", "towns", "1-10", 7).instance
    assert short.coords is not None and many.coords is not None
    coords, demands, capacity = short.coords, short.demands, capacity_of(short)
    noise = np.random.default_rng(0).integers(20, size=(len(coords), len(coords)))
    matrix = np.abs(coords[:, None] - coords).sum(axis=2) + noise

    exercise(short, 8)
    exercise(Instance(coords=coords, demands=demands, capacity=capacity), 2)
    exercise(Instance(matrix=matrix, demands=demands, capacity=capacity, max_route_length=3000), 2)
    exercise(long, 4)  # from here on, too large for a table of costs
    exercise(many, 4)
    exercise(
        Instance(latlon=many.coords / 1000, demands=many.demands, capacity=capacity_of(many)), 1
    )
    tour = Instance(
        coords=coords, demands=0 * demands, capacity=1, max_vehicles=1, rounding="nearest"
    )
    exercise(tour, 3, with_paper=False)


def solve_rich_problems(base: Instance, effort: int, all_rules: bool) -> None:
    """Solve the stops of `base` with time windows, with shipments, and with a break.

    With `all_rules`, also solve them with each of the other rules that has code of its own.
    """
    assert base.coords is not None
    coords = base.coords * 1000 / base.coords.max()
    rng, nodes = np.random.default_rng(0), len(base.demands)
    windows = rng.integers(800, 3000, nodes)[:, None] + [0, 600]
    windows[0] = 0, 9000
    pairs = [Shipment(pickup=node, delivery=node + 1, load=5) for node in range(1, nodes - 1, 2)]
    shipment_windows = windows.copy()
    shipment_windows[2::2] = windows[1::2] + 1500
    van = Vehicle(capacity=capacity_of(base), fixed_cost=300)
    fleet = [van, Vehicle(capacity=2 * capacity_of(base), fixed_cost=500, cost_per_distance=1.3)]
    van_with_break = replace(van, breaks=[Break(duration=100, window=(2000, 2600))])
    shuttle = replace(van, count=nodes // 12, reload_depots=[0])
    rush_hour = [filo2x.Period(start=1200, end=2000, speed_factor=0.7)]
    hours = filo2x.DriversHours(break_after=1200, break_duration=150, first_part=50)
    days: list[dict[str, Any]] = [
        {"time_windows": windows},
        {"time_windows": shipment_windows, "shipments": pairs, "demands": 0 * base.demands},
        {"time_windows": windows, "vehicles": [van_with_break]},
    ]
    if all_rules:
        days += [
            {"time_windows": windows, "vehicles": [Vehicle(capacity=capacity_of(base))]},
            {"vehicles": fleet},
            {"time_windows": windows, "vehicles": fleet, "prizes": rng.integers(150, size=nodes)},
            {"pickups": base.demands * rng.integers(2, size=nodes), "demands": base.demands // 2},
            {"time_windows": windows, "vehicles": [shuttle], "allow_unserved": True},
            {"demands": base.demands * 5, "split": True},
            {"time_windows": windows, "traffic": rush_hour, "minimize": "duration"},
            {"time_windows": windows, "drivers_hours": hours},
            days[1] | {"minimize": "vehicles"},
            days[1] | {"vehicles": [van_with_break]},
            {"time_windows": windows, "vehicles": [replace(van_with_break, cost_per_duration=1)]},
        ]
    for rules in days:
        arguments = {"coords": coords, "demands": base.demands, "vehicles": [van]} | rules
        exercise(Instance(**arguments), effort, with_paper=False)


def main() -> None:
    """Run the whole workload, with logging off."""
    logging.disable()
    short = generate(400, 1, "central", "mixed", "many-small", 12).instance
    solve_cvrps(short)
    few = generate(30, 1, "central", "mixed", "1-10", 6).instance  # for the genetic search
    assert few.coords is not None
    fleet = [
        Vehicle(capacity=capacity_of(few)),
        Vehicle(capacity=2 * capacity_of(few), cost_per_distance=2),
    ]
    exercise(few, 20, with_paper=False)
    exercise(Instance(coords=few.coords, demands=few.demands, vehicles=fleet), 20, with_paper=False)
    solve_rich_problems(short, 2, all_rules=True)
    large = generate(2100, 3, "central", "towns", "1-10", 12).instance
    solve_rich_problems(large, 1, all_rules=False)


if __name__ == "__main__":
    main()
