"""This module declares the benchmark that compares two checkouts of filo2x, or two settings."""

import json
import math
import sys
from pathlib import Path
from statistics import fmean, geometric_mean
from subprocess import CalledProcessError

from asv_benchmarks.crossing import crossing
from asv_benchmarks.generated_days import generate_day
from asv_benchmarks.runner import Benchmark, Figures, Filter, Option, path
from asv_benchmarks.scale import write_shipments
from asv_benchmarks.solvers import CHECKOUT, ROUNDINGS, run_script
from asv_benchmarks.tables import Column, Run, group_by, label, ratio, table

FEWEST_VEHICLES = ("LiLim", "Sartori", "fleets")  # the public sets that have this objective
_COST_WEIGHT = 0.01  # of 1% more cost, against 1% more vehicles, on those sets
_FIRST = "first"  # the baseline; each other variant is a share of its budget


def excess(run: Run) -> float:
    """Return by how many percent a run is worse than the first side's, on a logarithmic scale."""
    cost = 100 * math.log(ratio("cost")(run))
    if run.minimize != "vehicles":
        return cost
    return 100 * math.log(ratio("vehicles")(run)) + _COST_WEIGHT * cost


def times_sooner(runs: list[Run]) -> str:
    """Return how many times sooner the second side's runs reach the first side's mean cost.

    The text is like "1.52 (1.31 to 1.80)". The samples behind that 95% interval are the cases, so
    that it holds for other cases of their kind. For a single case, they are the seeds.
    """
    times = [geometric_mean(map(ratio("seconds"), v)) for v in group_by(runs, "variant").values()]
    samples = group_by(runs, "case" if len(group_by(runs, "case")) > 1 else "seed").values()
    curves = [[fmean(map(excess, v)) for v in group_by(s, "variant").values()] for s in samples]
    found = crossing(times, curves)

    def text(time: float) -> str:
        """Return the factor for a time, or a bound on it if that time was not measured."""
        if time in (0, math.inf):
            return f"under {1 / max(times):.2f}" if time else f"over {1 / min(times):.2f}"
        return f"{1 / time:.2f}"

    if math.isnan(found.time):
        return "no difference"
    return f"{text(found.time)} ({text(found.latest)} to {text(found.earliest)})"


class Speedup(Benchmark):
    """Measure how many times sooner a second checkout or setting reaches the cost of a first.

    The first side gets the budget, and the second gets each of the --shares of it. They take turns
    on every case and seed, and each run is a new process. Options for solve and read are JSON, as
    in --second-options '{"without_moves": ["two_opt"]}'.
    """

    options = (
        Filter("--files", "instance files", [], type=path, nargs="+"),
        Filter("--days", "seeds of generated days with rules", [], type=int, nargs="+"),
        Filter("--shipments", "stops of generated days of shipments", [], type=int, nargs="+"),
        Option("--first", "a built checkout (default: this one)", type=path),
        Option("--second", "a built checkout (default: this one)", type=path),
        Option("--seconds", "the budget", 3.0),
        Option("--iterations", "the budget, in place of --seconds", type=int),
        Filter("--shares", "of the budget", [0.25, 0.5, 1.0, 2.0], type=float, nargs="+"),
        Option("--options", "of solve, for both sides", '{"solvers": 1}', type=json.loads),
        Option("--first-options", "of solve, for the first side", {}, type=json.loads),
        Option("--second-options", "of solve, for the second side", {}, type=json.loads),
        Option("--read-options", "of read, for all files", {}, type=json.loads),
        Option("--cpu", "count CPU time, for one solver on a busy machine", action="store_true"),
    )
    default_seeds = 3

    def set_up(self) -> None:
        """Make the files and days the cases, and each share of the budget a variant."""
        self.cases = [*self.args.files, *(f"day {seed}" for seed in self.args.days)]
        self.cases += [f"shipments {stops}" for stops in self.args.shipments]
        self.variants = [_FIRST, *sorted(set(self.args.shares))]

    def measure(self, case: Path | str, variant: str | float, seed: int) -> Figures:
        """Solve a case with one side's checkout, in its `.venv` if it has one."""
        args = vars(self.args)
        side, share = ("first", 1.0) if variant == _FIRST else ("second", float(variant))
        options: Figures = {"time_limit": share * args["seconds"]}
        if args["iterations"]:
            options = {"iterations": round(share * args["iterations"]), "deterministic": True}
        options |= {"seed": seed} | args["options"] | args[f"{side}_options"]
        checkout = args[side] or CHECKOUT
        request = {"checkout": str(checkout), "options": options} | self._problem(case)
        python = checkout / ".venv" / "bin" / "python"
        try:
            figures = run_script(
                python if python.exists() else sys.executable, "solve_once.py", request
            )
        except CalledProcessError:
            sys.exit(f"the {side} side failed on {label(case)} with seed {seed}")
        return dict(figures, seconds=figures["cpu_seconds" if args["cpu"] else "seconds"])

    def _problem(self, case: Path | str) -> Figures:
        """Return a generated day, or a file with the options to read it."""
        if str(case).startswith("shipments "):
            file, fleet = self.scratch / "stops.csv", self.scratch / "fleet.csv"
            write_shipments(file, int(str(case).removeprefix("shipments ")))
            return {"file": str(file), "read_options": {"fleet": str(fleet), "speed": "30km/h"}}
        if not isinstance(case, Path):
            return {"day": generate_day(int(case.removeprefix("day ")))}
        options = {"rounding": ROUNDINGS.get(case.parent.name)}
        if case.parent.name in FEWEST_VEHICLES:
            options = {"rounding": "exact", "minimize": "vehicles"}
        return {"file": str(case), "read_options": options | self.args.read_options}

    def report(self, runs: list[Run]) -> str:
        """Return a table by share of the budget, and one of the factors by case and by set."""
        seconds = [run for run in runs if run.variant != _FIRST]
        columns = [
            Column("time / the first's", ratio("seconds"), ".3f", geometric_mean),
            Column("iterations / the first's", _iteration_ratio, ".3f", geometric_mean),
            Column("worse than the first, %", excess, "+.3f"),
            Column("same routes", lambda run: run.digest == run.baseline.digest, "", all),
        ]
        report = table([Run(**vars(run), share=run.variant) for run in seconds], "share", columns)
        if len(self.variants) > 2:
            rows = [Run(**vars(run), instances=run.case) for run in seconds]
            if len(group_by(seconds, "group")) > 1:
                rows += [
                    Run(**vars(r), instances=f"all of {r.group or 'the days'}") for r in seconds
                ]
            rows += [Run(**vars(run), instances="all") for run in seconds]
            column = Column("times sooner (95% interval)", lambda run: run, "", times_sooner)
            report += f"\n{table(rows, 'instances', [column])}"
        sides = {"first" if r.variant == _FIRST else "second" for r in runs if not r.compiled}
        return report + "".join(f"\nThe {side} side is not compiled.\n" for side in sorted(sides))


def _iteration_ratio(run: Run) -> float | None:
    """Return a run's iterations divided by the first side's, or None if either made none."""
    return ratio("iterations")(run) if run.iterations and run.baseline.iterations else None
