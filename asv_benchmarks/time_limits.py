"""This module declares the benchmarks of how well a time limit holds, and of the large workbook."""

import time
from collections.abc import Collection
from typing import Any

import numpy as np

import filo2x
from asv_benchmarks.runner import Benchmark, Figures, Filter
from asv_benchmarks.tables import Column
from asv_benchmarks.working_day import SPEED, write_day

RULES = (
    *("shipments", "rides", "breaks", "windows", "slots", "soft", "hourly", "long", "reloads"),
    *("skills", "prizes", "priorities", "pickups", "limits", "fleet", "depots", "places"),
    *("traffic", "rests", "together", "apart", "alternatives", "precedences", "releases", "split"),
    *("overbooked", "fewest", "balance", "warm", "replan"),
)
_SIZES = (400, 1000, 3000, 10_000)  # in stops
_PLACES = 200  # the rows of the matrix, with the rule "places"


def day_with(rules: Collection[str], stops: int, seed: int = 0) -> filo2x.Instance:
    """Return a random day of an even number of stops, with those of `RULES` that are named.

    "long" leaves two vehicles for all stops, and "overbooked" too few for them. "slots" gives each
    stop 40 short windows, and "places" puts the stops at 200 places of a matrix.
    """
    rng, depots = np.random.default_rng(seed), 4 if "depots" in rules else 1
    nodes = depots + stops
    points = np.vstack([rng.uniform(40, 60, (depots, 2)), rng.uniform(0, 100, (stops, 2))])

    def by_node(values: Any, at_depots: Any = None) -> list[Any]:
        """Return the stops' values with one in front for each depot."""
        return [at_depots] * depots + list(values)

    day: dict[str, Any] = {"coords": points, "demands": by_node(rng.integers(1, 6, stops), 0)}
    if "places" in rules:
        places = points[:_PLACES]
        day["coords"], day["matrix"] = None, np.linalg.norm(places[:, None] - places, axis=2)
        day["locations"] = [*range(depots), *rng.integers(depots, _PLACES, size=stops).tolist()]
    if "shipments" in rules:
        ride = 300 if "rides" in rules else None
        day["demands"] = [0] * nodes
        day["shipments"] = [
            filo2x.Shipment(pickup=node, delivery=node + 1, load=5, max_ride_time=ride)
            for node in range(depots, nodes, 2)
        ]
    elif "pickups" in rules:
        day["pickups"] = by_node(rng.integers(0, 5, stops), 0)
    if "slots" in rules:
        openings = rng.uniform(0, 10, (stops, 1)) + np.arange(0, 800, 20)
        day["time_windows"] = by_node(np.stack([openings, openings + 5], axis=2).tolist())
    elif "windows" in rules or "soft" in rules:
        openings = rng.uniform(80, 500, stops // 2).repeat(2)  # A shipment's ends get the same.
        day["time_windows"] = by_node(zip(openings, openings + 200, strict=True))
        day["late_cost"] = 1 if "soft" in rules else None
    if "skills" in rules:
        day["skills"] = by_node(["cold"] if draw < 0.2 else [] for draw in rng.random(stops))
    if "prizes" in rules:
        day["prizes"] = by_node(rng.uniform(5, 60, stops))
    if "priorities" in rules:
        day["priorities"] = by_node(rng.integers(0, 3, stops), 0)
    if "releases" in rules:
        day["release_times"] = by_node(rng.uniform(0, 60, stops), 0)
    if "traffic" in rules:
        day["traffic"] = [filo2x.Period(start=t, end=t + 120, speed_factor=0.8) for t in (60, 500)]
    if "split" in rules and "shipments" not in rules:
        day["split"], day["demands"] = True, by_node(rng.integers(1, 31, stops), 0)
    if "apart" in rules:
        day["apart"] = by_node(rng.choice(["food", "bleach"], stops // 2).repeat(2).tolist())
    return filo2x.Instance(
        **day,
        **_pairs(rules, depots, nodes),
        service_time=by_node([2] * stops, 0),
        vehicles=_fleet(rules, stops, depots),
        allow_unserved="overbooked" in rules or "long" in rules,
        minimize="vehicles" if "fewest" in rules else "cost",
    )


def _pairs(rules: Collection[str], depots: int, nodes: int) -> dict[str, Any]:
    """Return the arguments of `Instance` for the rules that each tie one in ten pairs of stops."""
    arguments: dict[str, Any] = {}
    if "together" in rules:
        customers = [None if stop % 20 > 1 else f"c{stop // 20}" for stop in range(nodes - depots)]
        arguments["together"] = [None] * depots + customers
    for rule, offset in (("alternatives", 2), ("precedences", 4)):
        if rule in rules and "shipments" not in rules:
            arguments[rule] = [(node, node + 1) for node in range(depots + offset, nodes, 20)]
    return arguments


def _fleet(rules: Collection[str], stops: int, depots: int) -> list[filo2x.Vehicle]:
    """Return the vehicle types of a day: 120 with the rule "fleet", or else one for each depot."""
    num_types = 120 if "fleet" in rules and "long" not in rules else depots
    shared: dict[str, Any] = {"capacity": 60, "shift": (0, 900), "skills": ["cold"]}
    if "breaks" in rules:
        shared["breaks"] = [
            filo2x.Break(duration=15, window=(200, 300)),
            filo2x.Break(duration=30, window=(450, 550)),
        ]
    if "rests" in rules:
        shared["drivers_hours"] = filo2x.DriversHours(break_after=270, break_duration=45)
    if "hourly" in rules:
        shared["cost_per_duration"] = 1
    if "reloads" in rules:
        shared["max_reloads"] = 3
    if "overbooked" in rules:
        shared["count"] = 1 + stops // (40 * num_types)
    if "long" in rules:
        shared |= {"capacity": 1e6, "shift": (0, 1e6), "count": max(1, 2 // num_types)}
    elif "limits" in rules:
        shared |= {"max_distance": 500, "max_stops": 30, "max_route_duration": 700}
    fleet = []
    for index in range(num_types):
        own = {"start": index % depots, "fixed_cost": index, "capacity": shared["capacity"] + index}
        if "skills" in rules and index % 3:
            own["skills"] = []
        fleet.append(filo2x.Vehicle(**shared | own))
    return fleet


def random_rules(seed: int) -> list[str]:
    """Return from two to six of `RULES`, drawn at random. "rides" brings "shipments" with it."""
    rng = np.random.default_rng(seed)
    rules = set(rng.choice(RULES, rng.integers(2, 7), replace=False).tolist())
    return sorted(rules | {"shipments"} if "rides" in rules else rules)


def options_for(rules: Collection[str], instance: filo2x.Instance) -> filo2x.SolveOptions:
    """Return a limit of 1 s, with the options of `solve` that some of `RULES` stand for.

    "replan" carries on from a plan in the middle of its day. "warm" starts from a plan's routes,
    which name no vehicle.
    """
    options = filo2x.SolveOptions(time_limit=1)
    if "replan" in rules:
        options["initial"], options["now"] = filo2x.solve(instance, time_limit=0), 150
    elif "warm" in rules:
        options["initial"] = filo2x.solve(instance, time_limit=0).itineraries
    if "balance" in rules:
        options["balance"] = "duration"
    return options


class TimeLimit(Benchmark):
    """Measure `solve` with a limit of 1 s, on 400 to 10,000 stops with rules drawn at random.

    The time runs until the plan's cost and unserved stops have been read.
    """

    options = (Filter("--rules", "these rules, joined by +, in place of random ones"),)
    default_seeds, rows = 12, "case"
    columns = (
        Column("seconds, mean", "seconds", ".2f"),
        Column("worst", "seconds", ".2f", max),
        Column("the worst one's rules", lambda run: _slowest(run.case_runs), "s", max),
    )

    def set_up(self) -> None:
        """Make each size a case, and the given rules the variant."""
        self.cases, self.variants = _SIZES, (self.args.rules or "random",)

    def measure(self, stops: int, variant: str, seed: int) -> Figures:
        """Solve one day."""
        rules = random_rules(stops + seed) if variant == "random" else variant.split("+")
        instance = day_with(rules, stops, seed)
        options = options_for(rules, instance)
        started = time.perf_counter()
        result = filo2x.solve(instance, **options)
        figures = {"rules": "+".join(rules), "cost": result.cost, "unserved": len(result.unserved)}
        return figures | {"seconds": time.perf_counter() - started}


def _slowest(runs: list[Any]) -> str:
    """Return the rules of the run that took longest."""
    return str(max(runs, key=lambda run: run.seconds).rules)


class Workbook(Benchmark):
    """Measure the writing of a plan of 10,000 stops as a workbook, with its drivers' pages."""

    default_seeds = 3
    columns = (Column("seconds, mean", "seconds", ".2f"), Column("worst", "seconds", ".2f", max))

    def measure(self, case: str, variant: str, seed: int) -> Figures:
        """Read a generated table, plan it, and time `Result.write`."""
        day, fleet = write_day(self.scratch, seed, 10_000)
        result = filo2x.solve(filo2x.read(day, fleet=fleet, speed=SPEED), iterations=0)
        started = time.perf_counter()
        result.write(self.scratch / f"plan-{seed}.xlsx")
        return {"seconds": time.perf_counter() - started}
