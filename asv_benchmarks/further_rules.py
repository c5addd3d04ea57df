"""This module declares the benchmarks of traffic, split orders, drivers' hours and grouping."""

import csv
import json
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

import filo2x
from asv_benchmarks.runner import FOLDER, Benchmark, Figures, Filter, Option
from asv_benchmarks.tables import Column, Run, percent_above, ratio, table
from filo2x.search.phases import CORE_PHASE


def read_time_dependent(file: Path) -> filo2x.Instance:
    """Read an instance of Dabia et al. (2013), in the JSON of Lera-Romero et al. (2020).

    Its last node repeats the depot. The objective is the routes' total duration.
    """
    data = json.loads(file.read_text())
    end = data["end_depot"]
    matrix, classes = (np.array(data[name]) for name in ("distances", "clusters"))
    matrix[:, 0], classes[:, 0] = matrix[:, end], classes[:, end]
    periods = [
        filo2x.Period(start=start, end=stop, speed_factor=speed, road_class=road_class)
        for road_class, speeds in enumerate(data["cluster_speeds"])
        for (start, stop), speed in zip(data["speed_zones"], speeds, strict=True)
    ]
    return filo2x.Instance(
        matrix=matrix[:end, :end],
        road_classes=classes[:end, :end].clip(min=0),
        traffic=periods,
        demands=data["demands"][:end],
        capacity=data["capacity"],
        time_windows=data["time_windows"][:end],
        service_time=data["service_times"][:end],
        minimize="duration",
    )


def read_split_deliveries(file: Path) -> filo2x.Instance:
    """Read an instance of the 12th DIMACS challenge: count, capacity, demands and then points."""
    count, capacity, *numbers = map(float, file.read_text().split())
    demands, points = np.split(np.array(numbers), [int(count)])
    return filo2x.Instance(
        coords=points.reshape(-1, 2),
        demands=np.append(0, demands),
        capacity=capacity,
        rounding="nearest",
        split=True,
    )


READERS = {"TDVRPTW": read_time_dependent, "SDVRP": read_split_deliveries}


class TrafficAndSplits(Benchmark):
    """Compare filo2x with the best known plans for speeds by the hour, and for split deliveries."""

    options = (
        FOLDER,
        Filter("--group", "the sets to run", list(READERS), nargs="+", choices=READERS),
        Option("--seconds", "of each run, with two solvers", 15.0),
    )
    columns = (Column("gap, %", "gap"),)

    def set_up(self) -> None:
        """Read the sets' `best.csv` files, and choose the instance files that they list."""
        self.records = {}  # the best known cost for each instance file
        for folder in (self.args.folder / name for name in self.args.group):
            for name, cost, *_ in list(csv.reader((folder / "best.csv").read_text().split()))[1:]:
                self.records[next(folder.glob(f"{name}.*"))] = float(cost)
        self.cases = list(self.records)

    def measure(self, file: Path, _: str, seed: int) -> Figures:
        """Solve an instance, and return its gap."""
        instance = READERS[file.parent.name](file)
        result = filo2x.solve(instance, solvers=2, time_limit=self.args.seconds, seed=seed)
        return {"gap": percent_above(result.cost, self.records[file])}

    def report(self, runs: list[Run]) -> str:
        """Return the gaps by instance, and their mean for each set."""
        return "\n".join(table(runs, rows, self.columns) for rows in ("group case", "group"))


def day_with_rule(rule: str, stops: int, seed: int) -> filo2x.Instance:
    """Return a day with windows, in km and minutes, that has one of the rules of `RuleSpeed`.

    Its customers lie in a region 160 km wide, so that many routes drive long enough for a rest.
    """
    rng = np.random.default_rng(seed)
    coords = np.vstack([(0, 0), rng.uniform(-80, 80, (stops, 2))])
    opening = np.append(0, rng.integers(8 * 60, 14 * 60, stops))
    windows = np.column_stack([opening, opening + 180])
    windows[0] = 5 * 60, 21 * 60
    loads = np.append(0, rng.integers(1, 20, stops))
    van = filo2x.Vehicle(capacity=200, start=0)
    day: dict[str, Any] = {"coords": coords, "demands": loads, "time_windows": windows}
    day |= {"service_time": 8, "speed": 1.0, "vehicles": [van]}
    customers = np.arange(stops + 1) - (rng.random(stops + 1) < 0.3) * (np.arange(stops + 1) > 1)
    rush_hours = [(7 * 60, 9 * 60 + 30, 0.6), (16 * 60, 18 * 60, 0.7)]
    changes: dict[str, dict[str, Any]] = {
        "none": {},
        "traffic": {
            "traffic": [filo2x.Period(start=a, end=b, speed_factor=f) for a, b, f in rush_hours]
        },
        "drivers' hours, eu": {"drivers_hours": "eu"},
        "drivers' hours, us": {"drivers_hours": "us"},
        "split orders": {"split": True},
        "together": {"together": customers, "coords": coords[customers]},
        "apart": {"apart": rng.choice(["food", "chemicals", ""], stops + 1)},
        "tips": {
            "coords": np.vstack([coords[:-1], (20, 20)]),
            "demands": 0 * loads,
            "pickups": np.append(loads[:-1], 0),
            "time_windows": np.vstack([windows[:-1], windows[0]]),
            "vehicles": [replace(van, reload_depots=[stops], max_reloads=0, end_empty=True)],
        },
    }
    return filo2x.Instance(**day | changes[rule])


class RuleSpeed(Benchmark):
    """Measure the iterations a second that are left with each rule, on a day with time windows."""

    options = (Option("--stops", "how many", 1000), Option("--seconds", "a run", 3.0))
    default_seeds = 2
    variants = (
        *("none", "traffic", "drivers' hours, eu", "drivers' hours, us", "split orders"),
        *("together", "apart", "tips"),
    )
    columns = (
        Column("iterations a second", "speed", ",.0f"),
        Column("share of those with none", ratio("speed"), ".2f", geometric_mean),
    )

    def measure(self, _: str, rule: str, seed: int) -> Figures:
        """Solve the day with one solver, and return the speed of its core optimisation."""
        instance = day_with_rule(rule, self.args.stops, seed)
        stats = filo2x.solve(instance, solvers=1, time_limit=self.args.seconds, seed=seed).stats
        return {"speed": stats.iterations / stats.phase_seconds[CORE_PHASE]}
