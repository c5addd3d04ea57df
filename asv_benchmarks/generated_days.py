"""This module generates days of 30 to 150 stops with rules, as plain data for any solver."""

import math
from typing import Any

import numpy as np

import filo2x

Day = dict[str, Any]  # the keywords of `Instance`; each vehicle is a dict of `Vehicle` keywords

_SHIFT = 36_000  # the length of the working day, in seconds
_RULES = ("fleet", "depots", "windows", "skills", "prizes")


def generate_day(seed: int) -> Day:
    """Return a random day with two or more of a mixed fleet, depots, windows, skills and prizes."""
    rng = np.random.default_rng(seed)
    stops = int(rng.integers(30, 151))
    rules = set(rng.choice(_RULES, rng.integers(2, 6), replace=False).tolist())
    depots = int(rng.integers(2, 4)) if "depots" in rules else 1
    matrix = _roads(rng, depots + stops)
    demands = np.ceil(rng.lognormal(3.5, 0.8, stops)).astype(int)
    capacity = max(round(rng.uniform(6, 25) * demands.mean()), int(demands.max()))
    service = rng.choice([180, 300, 600, 900], stops)
    # Estimate how many vehicles the day needs, for its time and for its load.
    for_time = (service.sum() + 500 * stops) / (0.6 * _SHIFT) if "windows" in rules else 0
    needed = max(demands.sum() / capacity, for_time)
    day: Day = {
        "matrix": matrix.tolist(),
        "demands": [0] * depots + demands.tolist(),
        "vehicles": _fleet(rng, rules, depots, capacity, needed),
    }
    if "windows" in rules:
        widths = rng.choice([3600, 7200, 14_400], stops)
        tw_early = rng.integers(3600, _SHIFT - 9000 - widths)
        has_window = rng.random(stops) < rng.uniform(0.4, 1)
        windows = np.where(
            has_window[:, None], np.column_stack([tw_early, tw_early + widths]), [0, _SHIFT]
        )
        day["time_windows"] = [[0, _SHIFT]] * depots + windows.tolist()
        day["service_time"] = [0] * depots + service.tolist()
    if "skills" in rules:
        needs = rng.choice(["", "cold", "lift"], stops, p=[0.75, 0.15, 0.1]).tolist()
        day["skills"] = [[]] * depots + [[need] if need else [] for need in needs]
    if "prizes" in rules:
        vehicle = day["vehicles"][0]
        trip_cost = vehicle["fixed_cost"] + vehicle["cost_per_distance"] * 4 * matrix[0].mean()
        mean_prizes = trip_cost / capacity * (demands + demands.mean()) * rng.uniform(0.5, 1.3)
        prizes = np.rint(mean_prizes * rng.lognormal(0, 0.5, stops)).astype(int).tolist()
        is_optional = rng.random(stops) < rng.uniform(0.3, 1.2)
        day["prizes"] = [None] * depots + [
            prize if optional else None for prize, optional in zip(prizes, is_optional, strict=True)
        ]
    return day


def _roads(rng: np.random.Generator, nodes: int) -> np.ndarray:
    """Return an asymmetric matrix of driving seconds between random points, some in towns."""
    points = rng.uniform(0, 3000, (nodes, 2))
    towns = rng.uniform(0, 3000, (rng.integers(2, 7), 2))
    in_town = rng.random(nodes) < rng.choice([0, 0.6, 0.95])
    town_points = towns[rng.integers(len(towns), size=nodes)] + rng.normal(0, 180, (nodes, 2))
    points = np.where(in_town[:, None], town_points, points)
    lengths = np.linalg.norm(points[:, None] - points, axis=2)
    detours = rng.uniform(1.1, 1.1 + rng.choice([0.02, 0.2]), lengths.shape)
    roads: np.ndarray = np.rint(lengths * detours).astype(int)
    return roads


def _fleet(
    rng: np.random.Generator, rules: set[str], depots: int, capacity: int, needed: float
) -> list[dict[str, Any]]:
    """Return the keywords of each `Vehicle`, with every vehicle type at every depot.

    The first type has the given capacity and all skills. `needed` is an estimate of how many
    vehicles of that type would serve the whole day.
    """
    sizes = [1.0, *rng.choice([0.4, 0.6, 1.6, 2.4], rng.integers(1, 3), replace=False).tolist()]
    if "fleet" not in rules:
        sizes = [1.0] * (1 + ("skills" in rules))
    fixed_cost = rng.choice([0, 4000, 16_000])
    fleet = []
    for index, size in enumerate(sizes):
        skills = ["cold", "lift"] if index == 0 else [["cold"], ["lift"], []][rng.integers(3)]
        share = rng.uniform(1.0, 1.4) if index == 0 else rng.uniform(0.3, 0.8) / size
        rate = max(1, round(5 * size**0.5) - (index > 0 and "skills" in rules))
        vehicle = {
            "capacity": round(size * capacity),
            "count": math.ceil(share * (needed + (index == 0)) / depots),
            "fixed_cost": round(fixed_cost * size**0.8 * rng.uniform(0.9, 1.1)),
            "cost_per_distance": rate,
            "skills": skills if "skills" in rules else [],
        }
        fleet += [vehicle | {"start": depot} for depot in range(depots)]
    return fleet


def instance_of(day: Day) -> filo2x.Instance:
    """Return a generated day as an `Instance`."""
    vehicles = [filo2x.Vehicle(**vehicle) for vehicle in day["vehicles"]]
    return filo2x.Instance(**day | {"vehicles": vehicles})
