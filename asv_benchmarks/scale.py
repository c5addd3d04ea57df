"""This module declares the benchmarks of time and memory on large generated inputs."""

import json
import logging
import shlex
import timeit
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

import filo2x
from asv_benchmarks.runner import Benchmark, Figures, Filter, Option
from asv_benchmarks.solvers import FILO2X, run_process, verified_cost
from asv_benchmarks.tables import Column, Run
from filo2x.input.generator import generate

KINDS = ("plain", "windows", "fleet", "shipments")
TOWNS_FLAGS = ("--layout=towns", "--depot=central", "--demands=1-10", "--route-size=25")
# Each case of `Reading`, with its number of stops and the number format of its matrix, if any.
READING_CASES = {
    "30,000 rows": (30_000, None),
    "300,000 rows": (300_000, None),
    "1,000-stop matrix of whole numbers": (1000, "%d"),
    "1,000-stop matrix of decimals": (1000, "%.1f"),
}


def towns(customers: int) -> filo2x.Instance:
    """Return a CVRP instance with customers in towns, and 25 customers a route."""
    return generate(customers, 0, "central", "towns", "1-10", 25).instance


def write_day(path: Path, customers: int, depots: int) -> list[str | Path]:
    """Write a table of stops in metres, and return the flags that `filo2x solve` needs for it.

    With one depot, the day is a town with two-hour windows. With more, it is a country with three
    vehicle types at each depot, which are written to fleet.csv beside `path`.
    """
    instance = towns(customers + depots - 1)
    assert instance.coords is not None
    coords = instance.coords * (20_000 if depots == 1 else 500_000) / instance.coords.max()
    hours = np.random.default_rng(0).integers(8, 17, len(coords))
    lines = ["id,x (m),y (m),demand,depot" + (",window,service" if depots == 1 else "")]
    for node, ((x, y), hour) in enumerate(zip(coords, hours, strict=True)):
        is_depot = node < depots
        demand = 0 if is_depot else instance.demands[node]
        lines.append(f"{node},{x:.0f},{y:.0f},{demand:.0f},{is_depot}")
        if depots == 1:
            lines[-1] += ",07:00-20:00,0" if is_depot else f",{hour}:00-{hour + 2}:00,5"
    path.write_text("\n".join(lines))
    if depots == 1:
        return ["--capacity=140", "--speed=30km/h"]
    types = [("van", 80, 120, 0.5), ("lorry", 160, 200, 0.8), ("truck", 320, 330, 1.2)]
    rows = [
        f"{name},{customers // (15 * depots)},{capacity},{fixed_cost},{cost_per_km},{depot}"
        for depot in range(depots)
        for name, capacity, fixed_cost, cost_per_km in types
    ]
    fleet = path.with_name("fleet.csv")
    fleet.write_text("\n".join(["name,count,capacity,fixed cost,cost per km,depot", *rows]))
    return ["--fleet", fleet]


def write_shipments(path: Path, stops: int) -> list[str | Path]:
    """Write a table of a town's shipments, and return the flags that `filo2x solve` needs for it.

    A shipment goes up to 3 km along each axis, and has time windows at both ends. The vans have a
    lunch break, and are written to fleet.csv beside `path`.
    """
    rng, instance = np.random.default_rng(0), towns(stops // 2)
    assert instance.coords is not None
    origins = instance.coords * 20_000 / instance.coords.max()
    places = np.hstack([origins + rng.uniform(-3000, 3000, origins.shape), origins]).round()
    places[0, :2] = places[0, 2:]
    lines = ["id,x (m),y (m),pickup x,pickup y,demand,pickup window,window,service,pickup service"]
    for node, hour in enumerate(rng.integers(8, 15, len(places))):
        times = f"{hour}:00-{hour + 2}:00,{hour}:00-{hour + 4}:00,4,4" if node else ",,,"
        lines.append(f"{node},{','.join(map(str, places[node]))},{instance.demands[node]},{times}")
    path.write_text("\n".join(lines))
    fleet = path.with_name("fleet.csv")
    fleet.write_text("count,capacity,shift,break,break (min)\n,40,07:00-20:00,11:30-14:00,30")
    return ["--fleet", fleet, "--speed=30km/h"]


class Scale(Benchmark):
    """Measure the time and memory of a whole `filo2x solve` process on a large instance."""

    options = (
        Option("customers", "the size of the generated instance", type=int),
        Filter("--kind", "the kinds of instance", ["plain"], nargs="+", choices=KINDS),
        Option("--flags", "for `filo2x solve`, as in --flags='--time-limit 45 --solvers 2'", ""),
    )
    rows, transpose = "case", True
    columns = (
        Column("cost", "cost", ",.0f"),
        Column("first cost", "first_cost", ",.0f"),
        Column("routes", "routes", ",.0f"),
        Column("read, solved and written, s", "seconds", ".1f"),
        Column("first solution, s", "first_seconds", ".1f"),
        Column("set-up, s", "set_up_seconds"),
        Column("iterations a second", "rate", ",.0f"),
        Column("peak memory, MB", "peak_mb", "d", max),
        Column("MB after each minute", "mb_by_minute", "", max),
    )

    def set_up(self) -> None:
        """Make the chosen kinds of instance the cases."""
        self.cases = self.args.kind

    def measure(self, kind: str, variant: str, seed: int) -> Figures:
        """Generate the instance and solve it. The cost of a CVRP solution is verified."""
        customers, answer = self.args.customers, self.scratch / "out.json"
        file, solution = self.scratch / "stops.csv", self.scratch / "out.sol"
        if kind == "plain":
            file, flags = self.scratch / "towns.vrp", list[str | Path]()
            run_process(*FILO2X, "generate", "--customers", customers, *TOWNS_FLAGS, "-o", file)
        elif kind == "shipments":
            flags = write_shipments(file, customers)
        else:
            flags = write_day(file, customers, 20 if kind == "fleet" else 1)
        words = ("solve", file, "--quiet", "--seed", seed, "-o", answer, "-o", solution, *flags)
        figures = run_process(*FILO2X, *words, *shlex.split(self.args.flags))[0]
        result = json.loads(answer.read_text())
        stats, (first_seconds, _, first_cost) = result["stats"], result["stats"]["history"][0]
        core_seconds = stats["phase_seconds"].pop("core_optimization", 0.0)
        figures["cost"] = verified_cost(file, solution) if kind == "plain" else result["cost"]
        # This counts reading. It errs on the late side, because it also counts writing.
        figures["first_seconds"] = figures["seconds"] - stats["seconds"] + first_seconds
        figures["set_up_seconds"] = sum(stats["phase_seconds"].values())
        figures["rate"] = stats["iterations"] / core_seconds if core_seconds else 0
        return figures | {"first_cost": first_cost, "routes": len(result["routes"])}


def _best_time_ratio(runs: list[Run]) -> float:
    """Return the best time among filo2x's runs, divided by the best time of their baselines."""
    return float(min(run.seconds for run in runs) / min(run.baseline.seconds for run in runs))


class Reading(Benchmark):
    """Compare the time to read CSV tables and matrices with the time of `numpy.loadtxt`.

    The seeds only repeat each reading, and the best time counts.
    """

    default_seeds, cases, variants, rows = 5, tuple(READING_CASES), ("numpy", "filo2x"), "case"
    columns = (
        Column("seconds", "seconds", ".2f", min, variant="filo2x"),
        Column("times `numpy.loadtxt`", lambda run: run, ".1f", _best_time_ratio, variant="filo2x"),
        Column("peak MB", "peak_mb", ".0f", variant="filo2x", seed=0),
    )

    def set_up(self) -> None:
        """Write each case's files to a scratch folder of the case's name."""
        for name, (stops, number_format) in READING_CASES.items():
            folder, rng = self.scratch / name, np.random.default_rng(0)
            folder.mkdir()
            demands = [0, *rng.integers(1, 10, stops)[1:]]
            cells = np.column_stack([np.arange(stops), rng.uniform(45, 46, (stops, 2)), demands])
            header = "id,lat,lon,demand"
            np.savetxt(folder / "stops.csv", cells, "%d,%.6f,%.6f,%d", header=header, comments="")
            if number_format:
                matrix = np.random.default_rng(0).uniform(1, 50_000, (stops, stops))
                np.savetxt(folder / "matrix.csv", matrix, number_format, ",")

    def measure(self, name: str, variant: str, seed: int) -> Figures:
        """Time one reading. With seed 0, filo2x reads once more while its memory is traced."""
        logging.disable()
        stops = self.scratch / name / "stops.csv"
        matrix = stops.with_name("matrix.csv") if READING_CASES[name][1] else None
        if variant == "numpy":
            load = partial(np.loadtxt, matrix or stops, delimiter=",", skiprows=0 if matrix else 1)
            return {"seconds": timeit.timeit(load, "gc.enable()", number=1)}
        read = partial(filo2x.read, stops, capacity=99, matrix=matrix)
        figures = {"seconds": timeit.timeit(read, "gc.enable()", number=1)}
        if seed == 0:
            tracemalloc.start()
            read()
            figures["peak_mb"] = tracemalloc.get_traced_memory()[1] / 2**20
            tracemalloc.stop()
        return figures
