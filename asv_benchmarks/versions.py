"""This module declares the benchmark that compares checkouts of filo2x with each other."""

from pathlib import Path
from statistics import geometric_mean

from asv_benchmarks.generated_days import generate_day
from asv_benchmarks.runner import Benchmark, Figures, Filter, Option, path
from asv_benchmarks.solvers import ROUNDINGS, run_script
from asv_benchmarks.tables import Column, Run, ratio, table


class Versions(Benchmark):
    """Compare the time, cost and routes of two or more checkouts, at equal iterations.

    Each run is a new process. Its time is that of the call of `solve`, without start-up and
    reading. Times and routes are compared with those of the first checkout.
    """

    options = (
        Option("pythons", "each checkout's Python interpreter", type=path, nargs="+"),
        Filter("--files", "instance files", [], type=path, nargs="+"),
        Filter("--days", "seeds of generated days with rules", [], type=int, nargs="+"),
        Option("--preset", "days need fast", "fast", choices=("fast", "paper")),
        Option("--solvers", "they run deterministically", 1),
        Option("--iterations", "of each run", 20_000),
    )
    default_seeds = 3
    columns = (
        Column("seconds", "seconds", ".3f"),
        Column("cost", "cost"),
        Column("time / the first's", ratio("seconds"), ".3f", geometric_mean),
        Column("same routes", lambda r: r.digest == r.baseline.digest, "", all),
    )

    def set_up(self) -> None:
        """Add the days as cases. Number the variants, so one path given twice shows the noise."""
        self.cases = [*self.args.files, *(f"day {seed}" for seed in self.args.days)]
        self.variants = [f"{index}: {python}" for index, python in enumerate(self.args.pythons, 1)]

    def measure(self, case: Path | str, variant: str, seed: int) -> Figures:
        """Solve the case in a process of the variant's interpreter."""
        options = {name: vars(self.args)[name] for name in ("preset", "solvers", "iterations")}
        request: Figures = {"options": options | {"seed": seed, "deterministic": True}}
        if isinstance(case, Path):
            request |= {"file": str(case), "rounding": ROUNDINGS.get(case.parent.name)}
        else:
            request["day"] = generate_day(int(case.removeprefix("day ")))
        return dict(run_script(variant.partition(": ")[2], "solve_once.py", request))

    def report(self, runs: list[Run]) -> str:
        """Return a table by case and checkout, and a summary by checkout."""
        summary = table(runs, "variant compiled", self.columns[2:])
        return f"{table(runs, 'case variant', self.columns)}\n{summary}"
