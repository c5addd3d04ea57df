"""This module declares the benchmarks on rich problems, against PyVRP, VROOM and records."""

import csv
import json
import math
import sys
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path
from statistics import median

import numpy as np
import vrplib
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import filo2x
from asv_benchmarks import solvers
from asv_benchmarks.generated_days import generate_day, instance_of
from asv_benchmarks.runner import FOLDER, Benchmark, Figures, Filter, Option, path
from asv_benchmarks.tables import Column, Run, percent_above, table

PYVRP, DEFAULT = "PyVRP, one core", "filo2x, default budget"
PYVRP_OPTION = Option("--pyvrp-python", "a Python with PyVRP", type=path, required=True)
FIRST_HELD_OUT_DAY = 2000  # the generated days with lower seeds are for tuning
RECORD_GROUPS = ("fleets", "LiLim", "Sartori", "VRPSPD")
INSTANCES_OPTION = Filter("--instances", "patterns of the instances' names", ["*"], nargs="+")
DETHLOFF_SCALE = 10_000  # the CON and SCA files hold distances this many times their records' unit
GRID_SIDE = 60  # the streets in each direction of the generated city


def _is_chosen(file: Path, patterns: list[str]) -> bool:
    """Return whether an instance's name matches one of the patterns of --instances."""
    return any(fnmatch(file.stem, pattern) for pattern in patterns)


class Days(Benchmark):
    """Compare the default budget with longer runs of filo2x and PyVRP, on generated days.

    A gap is measured against the cheapest plan that any run found for the day.
    """

    options = (
        PYVRP_OPTION,
        Filter("--days", "how many days", 40),
        Filter("--first", "the seed that generates the first day", FIRST_HELD_OUT_DAY),
        Filter("--runs", "how many long runs filo2x makes on each day", 2),
        Option("--seconds", "of each long run, on one core", 5.0),
    )
    default_seeds = None
    columns = (
        Column("days planned", "is_feasible", "d", sum),
        Column("at the best", lambda run: solvers.gap(run) < 1e-9, "d", sum),
        Column("mean gap, %", solvers.gap, is_feasible=True),
        Column("worst gap, %", solvers.gap, ".2f", max, is_feasible=True),
        Column("median s", "seconds", ".1f", median),
        Column("longest s", "seconds", ".1f", max),
    )

    def set_up(self) -> None:
        """Make the days' seeds the cases, and each long run of filo2x a variant."""
        self.cases = range(self.args.first, self.args.first + self.args.days)
        self.one_core = [*(f"filo2x, one core, seed {n + 1}" for n in range(self.args.runs)), PYVRP]
        self.variants = [DEFAULT, *self.one_core]

    def measure(self, day_seed: int, variant: str, _: int) -> Figures:
        """Solve a day. PyVRP's plan costs infinity if it breaks a rule."""
        day, seconds, cost = generate_day(day_seed), self.args.seconds, math.inf
        if variant == DEFAULT:
            result = filo2x.solve(instance_of(day))
            cost, seconds = result.cost, result.stats.seconds
        elif variant == PYVRP:
            plan = solvers.run_script(self.args.pyvrp_python, "pyvrp_day.py", day, seconds, 0)
            with suppress(filo2x.SolutionError):
                cost = filo2x.check(instance_of(day), *plan)
        else:
            seed = int(variant.split()[-1])
            cost = filo2x.solve(instance_of(day), solvers=1, time_limit=seconds, seed=seed).cost
        return {"cost": cost, "seconds": seconds, "is_feasible": cost < math.inf}


class Rules(Benchmark):
    """Compare filo2x with PyVRP on public sets with windows, prizes, depots and mixed fleets.

    PyVRP gets one core for 60 s. A solution that breaks a rule costs infinity.
    """

    options = (
        FOLDER,
        PYVRP_OPTION,
        Filter("--group", "the sets to run", nargs="+", choices=solvers.ROUNDINGS),
        INSTANCES_OPTION,
        Filter("--seconds", "the time limits of filo2x", [6, 15, 60], type=int, nargs="+"),
    )
    one_core, columns = (PYVRP,), (Column("", "gap"),)

    def set_up(self) -> None:
        """Choose the files of the sets, and make each time limit a variant."""
        folders = [self.args.folder / name for name in self.args.group or solvers.ROUNDINGS]
        files = [file for folder in folders for file in sorted(folder.glob("*.vrp"))]
        self.cases = [file for file in files if _is_chosen(file, self.args.instances)]
        self.variants = [PYVRP, *(f"filo2x, two solvers, {limit} s" for limit in self.args.seconds)]

    def measure(self, file: Path, variant: str, seed: int) -> Figures:
        """Run one solver as a process, and add the gap to the `.sol` file beside the instance."""
        if variant == PYVRP:
            figures = solvers.run_pyvrp(self.args.pyvrp_python, file, seed, 60, verify=False)
        else:
            rounding, seconds = solvers.ROUNDINGS[file.parent.name], variant.split()[-2]
            flags = f"--solvers=2 --rounding={rounding} --time-limit={seconds}"
            figures = solvers.run_filo2x(file, seed, flags, solvers.checked_cost)
        best = solvers.checked_cost(file, file.with_suffix(".sol"))
        return figures | {"gap": percent_above(figures["cost"], best)}

    def report(self, runs: list[Run]) -> str:
        """Return the mean gaps by set, and then by instance."""
        tables = (table(runs, rows, self.columns, "variant") for rows in ("group", "group case"))
        return "\n".join(tables)


class Records(Benchmark):
    """Compare filo2x with the best published plans for shipments, and for pickups with deliveries.

    If a record states its number of vehicles, the fewest vehicles come first. Otherwise the fleet
    has no limit.
    """

    options = (
        FOLDER,
        Filter("--group", "the sets to run", RECORD_GROUPS, nargs="+", choices=RECORD_GROUPS),
        INSTANCES_OPTION,
        Option("--seconds", "of each run, with two solvers", 60.0),
        Option("--other", "a built checkout that runs in turn with this one", type=path),
    )

    def set_up(self) -> None:
        """Read the sets' `best.csv` files, and choose the instance files that they list."""
        self.records = {}  # the row of `best.csv` for each instance file
        for folder in (self.args.folder / name for name in self.args.group):
            for row in csv.DictReader((folder / "best.csv").read_text().splitlines()):
                files = folder.glob(f"{row['instance']}.*")
                self.records[next(file for file in files if file.suffix != ".sol")] = row
        self.cases = [file for file in self.records if _is_chosen(file, self.args.instances)]
        self.variants = ["this", "other"] if self.args.other else ["this"]

    def measure(self, file: Path, variant: str, seed: int) -> Figures:
        """Solve an instance, and return its vehicles, the record's, and the gap in distance."""
        record = self.records[file]
        vehicles = int(record.get("vehicles") or 0)
        goal = (
            {"minimize": "vehicles"} if vehicles else {"minimize": "cost", "max_vehicles": 10_000}
        )
        request = {
            "checkout": str(self.args.other if variant == "other" else solvers.CHECKOUT),
            "file": str(file),
            "read_options": {"rounding": "exact"} | goal,
            "options": {"solvers": 2, "time_limit": self.args.seconds, "seed": seed},
        }
        figures = solvers.run_script(sys.executable, "solve_once.py", request)
        scale = DETHLOFF_SCALE if file.stem.startswith(("CON", "SCA")) else 1
        return {
            "set": record.get("set", file.parent.name),
            "vehicles": figures["vehicles"],
            "record_vehicles": vehicles or None,
            "is_equal": vehicles in (0, figures["vehicles"]),
            "gap": percent_above(figures["cost"], scale * float(record["cost"])),
        }

    def report(self, runs: list[Run]) -> str:
        """Return the totals by set, and then the figures by instance."""
        columns = (
            Column("vehicles", "vehicles", "d", sum),
            Column("the records'", "record_vehicles", "d", sum),
            Column("runs with equal fleets", "is_equal", "d", sum),
            Column("their gap in distance, %", "gap", is_equal=True),
        )
        return "\n".join(table(runs, rows, columns) for rows in ("set variant", "case variant"))


class Roads(Benchmark):
    """Compare filo2x with PyVRP on a grid of one-way streets, with one core and equal time."""

    options = (PYVRP_OPTION, Option("--stops", "how many", 500), Option("--seconds", "a run", 10.0))
    default_seeds, variants = 3, (PYVRP, "filo2x, one core")
    rows, across, columns = "seed", "variant", (Column("cost", "cost", ",.0f"),)

    def measure(self, case: str, variant: str, seed: int) -> Figures:
        """Generate the city, which is the same for every seed, and solve it."""
        file, seconds = self.scratch / "city.vrp", self.args.seconds
        write_city(file, self.args.stops)
        if variant == PYVRP:
            return solvers.run_pyvrp(self.args.pyvrp_python, file, seed, seconds, verify=False)
        result = filo2x.solve(filo2x.read(file), solvers=1, time_limit=seconds, seed=seed)
        return {"cost": result.cost}


def write_city(file: Path, stops: int) -> None:
    """Write a CVRP instance whose matrix holds the driving seconds on a grid of one-way streets.

    Every tenth street, and each street at an edge, is a fast two-way avenue.
    """
    rng = np.random.default_rng(0)
    crossings = np.arange(GRID_SIDE**2).reshape(GRID_SIDE, GRID_SIDE)
    tails, heads, seconds = [], [], []
    for number, street in enumerate([*crossings, *crossings.T]):
        directions, block_seconds = [1 if number % 2 else -1], (15, 40)
        if number % 10 == 0 or number % GRID_SIDE == GRID_SIDE - 1:
            directions, block_seconds = [1, -1], (8, 14)
        for direction in directions:
            tails.append(street[::direction][:-1])
            heads.append(street[::direction][1:])
            seconds.append(rng.integers(*block_seconds, GRID_SIDE - 1))
    roads = csr_array((np.concatenate(seconds), (np.concatenate(tails), np.concatenate(heads))))
    places = rng.choice(GRID_SIDE**2, stops + 1, replace=False)
    matrix = dijkstra(roads, indices=places)[:, places].astype(int)
    header = {"NAME": "city", "TYPE": "CVRP", "DIMENSION": stops + 1, "CAPACITY": 100}
    header |= {"EDGE_WEIGHT_TYPE": "EXPLICIT", "EDGE_WEIGHT_FORMAT": "FULL_MATRIX"}
    sections = {"EDGE_WEIGHT_SECTION": matrix, "DEMAND_SECTION": [0, *rng.integers(1, 11, stops)]}
    vrplib.write_instance(file, {**header, **sections, "DEPOT_SECTION": [1, -1]})


def _extra_cost(run: Run) -> float | None:
    """Return by how many percent a run costs more than VROOM's, or None if they serve unequally."""
    is_comparable = run.served == run.baseline.served and run.baseline.cost
    return percent_above(run.cost, run.baseline.cost) if is_comparable else None


class VroomRace(Benchmark):
    """Compare `filo2x vroom` with `vroom -x 5`, as whole processes on two threads.

    filo2x runs with a tenth of VROOM's time, and with its default budget. The problems are JSON
    files with matrices. With --output, the answers are kept too.
    """

    options = (
        Filter("folders", "folders of problems", type=path, nargs="+"),
        Option("--vroom", "the VROOM executable", type=path, required=True),
    )
    default_seeds, variants, rows = None, ("vroom", "tenth", "default"), "group variant"
    columns = (
        Column("problems", "seed", "d", len),
        Column("serves more", lambda run: run.served > run.baseline.served, "d", sum),
        Column("serves less", lambda run: run.served < run.baseline.served, "d", sum),
        Column("cost, %", _extra_cost, "+.2f"),
        Column("seconds", "seconds", ".1f"),
    )

    def set_up(self) -> None:
        """Choose the problem files."""
        folders = self.args.folders
        self.cases = [file for folder in folders for file in sorted(folder.glob("*.json"))]

    def measure(self, file: Path, variant: str, seed: int) -> Figures:
        """Solve a problem. `served` is the summed priority, and minus the unassigned tasks."""
        command = [self.args.vroom, "-x", 5] if variant == "vroom" else [*solvers.FILO2X, "vroom"]
        if variant == "tenth":
            command += ["-l", f"{self.runs[file, 'vroom', seed].seconds / 10:.3f}"]
        answer = self.output / f"{file.stem}.{variant}.json"
        figures, _ = solvers.run_process(*command, "-t", 2, "-i", file, "-o", answer)
        summary = json.loads(answer.read_text())["summary"]
        served = [summary["priority"], -summary["unassigned"]]
        return figures | {"served": served, "cost": summary["cost"]}
