"""This module declares the benchmarks on the CVRP against FILO2, AILS-II and PyVRP.

T is the wall time of FILO2's default run on the same instance and seed.
"""

import csv
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatch
from functools import cache
from pathlib import Path
from statistics import fmean, geometric_mean, median

import vrplib
from matplotlib.figure import Figure
from scipy.stats import wilcoxon

import filo2x
from asv_benchmarks.runner import FILES, FOLDER, Benchmark, Figures, Filter, Option, path
from asv_benchmarks.solvers import gap, run_ails, run_filo2, run_filo2x, run_pyvrp
from asv_benchmarks.tables import Column, Run, group_by, ratio, table

FILO2, AILS, PYVRP = "FILO2", "AILS-II T", "PyVRP T"
# Each variant of filo2x, with its number of solvers and the divisor of T that gives its time limit.
FAST_VARIANTS = {
    f"fast x{solvers} T" + (f"/{divisor}" if divisor > 1 else ""): (solvers, divisor)
    for solvers, divisor in ((2, 25), (2, 10), (2, 4), (2, 1), (1, 4), (1, 1))
}
# These vary in size and route length. With T near 80 s on X, they take about half an hour.
STANDARD_INSTANCES = (
    *(f"X-n{nodes}-*" for nodes in (190, 298, 469, 641, 837, 957)),
    *("XL-n4738-*", "XL-n5174-*", "Leuven2", "Antwerp1", "Antwerp2"),
)
MAX_SMALL_NODES = 2000  # PyVRP skips larger instances, because its memory is quadratic

PAPER_ITERATIONS = 100_000  # FILO2's default
SHORT_RUN_ITERATIONS = 2000


@cache
def _size(file: Path) -> tuple[int, bool]:
    """Return an instance's number of nodes, and whether it counts as having short routes.

    Such an instance has under 7 customers for each vehicle load, and at most 2,100 customers.
    """
    problem = vrplib.read_instance(file, compute_edge_weights=False)
    customers, loads = problem["dimension"] - 1, problem["demand"].sum() / problem["capacity"]
    return customers + 1, customers <= 2100 and customers < 7 * loads


class Compare(Benchmark):
    """Compare the fast preset with FILO2, AILS-II and PyVRP, at fractions of FILO2's time T.

    The instances are EUC_2D .vrp files, grouped by their folders. A gap is measured against the
    .sol file beside the instance, or else against the best run. With --output, it also saves a
    plot.
    """

    options = (
        FOLDER,
        Option("--filo2", "the FILO2 executable", type=path, required=True),
        Option("--ails", "the jar of AILS-II, for the groups X and XL", type=path),
        Option("--pyvrp-python", "a Python with the GIL and with PyVRP", type=path),
        Option("--jobs", "how many one-core runs go at a time", 2),
        Filter("--large-seeds", "how many seeds for instances of over 2,000 nodes", 1),
        Filter("--only", "patterns of variants, such as 'PyVRP*'", [AILS, "*x2 T/*"], nargs="+"),
        Filter("--instances", "patterns of names, such as 'X-*'", STANDARD_INSTANCES, nargs="+"),
    )

    def set_up(self) -> None:
        """Choose the files, largest first, and FILO2 and the variants whose programs were given."""
        args = self.args
        files = {file for name in args.instances for file in args.folder.rglob(f"{name}.vrp")}
        self.cases = sorted(files, key=lambda file: (-_size(file)[0], file))
        peers = [name for name, given in ((AILS, args.ails), (PYVRP, args.pyvrp_python)) if given]
        names = [n for n in (*peers, *FAST_VARIANTS) if any(fnmatch(n, p) for p in args.only)]
        self.variants, self.jobs = [FILO2, *names], args.jobs
        self.one_core = [name for name in self.variants if not name.startswith("fast x2")]

    def turns(self) -> list[tuple[Path, int]]:
        """Give the small instances `--seeds` seeds, and the others `--large-seeds`."""
        small, large = self.args.seeds, self.args.large_seeds
        count = {file: small if _size(file)[0] <= MAX_SMALL_NODES else large for file in self.cases}
        seeds = range(max(small, large))
        return [(file, seed) for seed in seeds for file in self.cases if seed < count[file]]

    def measure(self, file: Path, variant: str, seed: int) -> Figures:
        """Run FILO2, or another solver for its fraction of T, unless that solver skips the file."""
        if variant == FILO2:
            return run_filo2(self.args.filo2, file, seed, PAPER_ITERATIONS)
        seconds = self.runs[file, FILO2, seed].seconds
        if variant in FAST_VARIANTS:
            solvers, divisor = FAST_VARIANTS[variant]
            return run_filo2x(file, seed, f"--solvers={solvers} --time-limit={seconds / divisor}")
        if variant == AILS and file.parent.name in ("X", "XL"):
            return run_ails(self.args.ails, file, seconds)
        if variant == PYVRP and _size(file)[0] <= MAX_SMALL_NODES:
            return run_pyvrp(self.args.pyvrp_python, file, seed, seconds, verify=True)
        return {}

    def report(self, runs: list[Run]) -> str:
        """Return a table by variant and a table by instance, and save the plot.

        In the first table and the plot, instances with short routes also count as a group.
        """
        runs.sort(key=lambda run: (run.group, _size(run.case), self.variants.index(run.variant)))
        for run in runs:
            run.cores = 1 if run.variant in self.one_core else 2
        short = [Run(**vars(run) | {"group": "short routes"}) for run in runs if _size(run.case)[1]]
        _plot(runs + short).savefig(self.output / "gap-against-time.png", dpi=100)
        time = Column("time / T", ratio("seconds"), ".2f", geometric_mean)
        columns = [Column("runs", "seed", "d", len), Column("gap, %", gap, ".3f"), time]
        summary = table(runs + short, "variant cores", columns, across="group")
        columns = [Column("gap, %", gap), Column("s", "seconds"), Column("MB", "peak_mb", "d", max)]
        return f"{summary}\n{table(runs, 'case', columns, across='variant')}"


def _plot(runs: list[Run]) -> Figure:
    """Return a plot of the mean gap against time, with a panel for each group of `Compare`.

    Variants that differ only in their time limit form one curve.
    """
    groups, colors = group_by(runs, "group"), dict[str, str]()
    for run in runs:
        run.curve = f"{run.variant.partition(' T')[0]} ({run.cores}-core)"
        colors.setdefault(run.curve, f"C{len(colors)}")
    figure = Figure(figsize=(4 * len(groups), 4), layout="constrained")
    for index, ((group,), group_runs) in enumerate(groups.items(), 1):
        ax = figure.add_subplot(1, len(groups), index)
        for (curve,), curve_runs in group_by(group_runs, "curve").items():
            points = group_by(curve_runs, "variant").values()
            times = [geometric_mean(map(ratio("seconds"), point)) for point in points]
            gaps, style = [fmean(map(gap, p)) for p in points], "o-" if "fast" in curve else "s"
            ax.plot(times, gaps, style, color=colors[curve], label=curve)
        ax.set(title=group, xscale="log", xlabel="wall time / FILO2's", ylabel="mean gap, %")
        ax.set_xticks([0.04, 0.1, 0.25, 1], ["1/25", "1/10", "1/4", "1"])
        ax.minorticks_off()
        ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
        ax.grid(alpha=0.3)
    legend = {str(line.get_label()): line for ax in figure.axes for line in ax.lines}
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=2 * len(groups))
    return figure


class Paper(Benchmark):
    """Repeat the paper's analyses with the paper preset, and with the authors' FILO2 if given.

    The instances are .vrp files, grouped by their folders, each with its best-known .sol beside it.
    Each row of the report names the paper's tables or figure that it matches.
    """

    options = (
        FILES,
        Option("--filo2", "the FILO2 executable", type=path),
        Option("--iterations", "of each run; the paper's long runs have 1000000", PAPER_ITERATIONS),
        Filter("--published", "the paper's gaps: instance, filo2_gap, x2_gap", type=path),
    )

    def measure(self, file: Path, _: str, seed: int) -> Figures:
        """Run FILO2 and one solver at the same time, then two solvers, and then the short runs.

        The figures are those of two solvers, with FILO2's as `filo2` and one solver's as `one`.
        """
        executable, iterations = self.args.filo2, self.args.iterations
        flags = f"--preset=paper --iterations={iterations}"
        with ThreadPoolExecutor(1) as pool:
            future = executable and pool.submit(run_filo2, executable, file, seed, iterations)
            one, filo2 = run_filo2x(file, seed, f"{flags} --solvers=1"), future and future.result()
        two = run_filo2x(file, seed, f"{flags} --solvers=2")
        stats, seconds = two["stats"], _core_seconds(two["stats"])
        two["long_speed_up"] = _core_seconds(one["stats"]) / seconds
        seeds, short = range(3 * seed, 3 * seed + 3), min(iterations, SHORT_RUN_ITERATIONS)
        two["short_speed_up"] = _speed_up(filo2x.read(file), seeds, short)
        two["synchronizing"] = 100 * stats["synchronization_seconds"] / seconds
        # The paper counts every iteration as a candidate change, even if it changed nothing.
        two["discarded"] = 100 * stats["discarded"] / (stats["iterations"] + stats["discarded"])
        return two | {"filo2": filo2, "one": one}

    def report(self, runs: list[Run]) -> str:
        """Return a table by group, and a Wilcoxon test of two solvers against the sequential run.

        That run is FILO2's, or else one solver's.
        """
        name, sequential = ("FILO2", "filo2") if self.args.filo2 else ("one solver", "one")
        gaps, speed_ups = "Tables A.7-9, A.16, A.21", "Tables A.10-12, A.17, A.22"
        columns = [Column("runs", "seed", "d", len)]
        if self.args.filo2:
            columns.append(Column(f"gap, %: FILO2 ({gaps})", lambda r: gap(r, r.filo2["cost"])))
        columns += [
            Column(f"gap, %: one solver (as FILO2 in {gaps})", lambda r: gap(r, r.one["cost"])),
            Column(f"gap, %: two solvers ({gaps})", gap),
            *self._published_gaps(),
            Column(
                f"speed-up of two solvers over {name}, whole process ({speed_ups})",
                lambda r: vars(r)[sequential]["seconds"] / r.seconds,
                ".2f",
                geometric_mean,
            ),
            Column(
                "speed-up of core optimisation (Table 2)", "long_speed_up", ".2f", geometric_mean
            ),
            Column(
                "the same, from short runs in turn (Table 2)",
                "short_speed_up",
                ".2f",
                geometric_mean,
            ),
            Column("synchronisation, % of two solvers' time (Table 3)", "synchronizing"),
            Column("discarded iterations, %, median (Figure 8)", "discarded", ".2f", median),
        ]
        if self.args.filo2:
            heading = "one solver's time / FILO2's (not in the paper)"
            columns.append(
                Column(
                    heading, lambda r: r.one["seconds"] / r.filo2["seconds"], ".2f", geometric_mean
                )
            )
        differences = [gap(run) - gap(run, vars(run)[sequential]["cost"]) for run in runs]
        p_value = wilcoxon(differences).pvalue if any(differences) else 1.0
        test = f"Wilcoxon, two solvers against {name} (Tables A.4, A.13, A.18): p = {p_value:.2f}"
        return f"{table(runs, 'group', columns, transpose=True)}\n{test}\n"

    def _published_gaps(self) -> list[Column]:
        """Return the columns of the gaps in the file `--published`, or none without that file."""
        if not self.args.published:
            return []
        lines = self.args.published.read_text().splitlines()
        paper = {row["instance"]: row for row in csv.DictReader(lines)}
        heading = f"the paper's gap after {PAPER_ITERATIONS:,} iterations"
        return [
            Column(f"{heading}: FILO2", lambda run: float(paper[run.case.stem]["filo2_gap"])),
            Column(f"{heading}: two solvers", lambda run: float(paper[run.case.stem]["x2_gap"])),
        ]


def _core_seconds(stats: dict[str, float]) -> float:
    """Return the seconds that a solver spent in core optimisation, given the fields of `Stats`."""
    return stats["synchronization_seconds"] + stats["generation_seconds"]


def _speed_up(instance: filo2x.Instance, seeds: range, iterations: int) -> float:
    """Return the median speed-up of two solvers over one, from a pair of short runs for each seed.

    Between two long runs, the speed of the machine changes too much.
    """

    def seconds(solvers: int, seed: int) -> float:
        """Return the seconds of core optimisation in one short run."""
        params = filo2x.Params(routemin_iterations=0)
        result = filo2x.solve(
            instance, solvers=solvers, iterations=iterations, seed=seed, params=params
        )
        return _core_seconds(vars(result.stats))

    return median(seconds(1, seed) / seconds(2, seed) for seed in seeds)
