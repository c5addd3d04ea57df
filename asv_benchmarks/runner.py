"""This module runs any benchmark: it parses the arguments, makes the runs and keeps their log.

A *case* is what gets solved, such as an instance file. A *variant* is one of the things that are
compared, such as a solver or a time limit. A *run* measures one variant on one case with one seed.

The speed of a machine's cores drifts. So all variants run in turn on one case and seed before the
next case starts, and the drift affects them alike.
"""

import argparse
import json
import re
import shutil
import sys
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from asv_benchmarks.tables import Column, Run, group_by, label, table

Figures = dict[str, Any]  # what one run measured, by name; JSON must be able to hold the values
RunKey = tuple[Any, Any, int]  # the case, the variant and the seed


class Option:
    """An `Option` is a command-line argument of a benchmark that can change a run's figures.

    It takes the arguments of `ArgumentParser.add_argument`. A default that is a number also sets
    the type.
    """

    def __init__(self, name: str, help: str, default: Any = None, **keywords: Any) -> None:
        if isinstance(default, int | float):
            keywords["type"] = type(default)
        help += " (default: %(default)s)" if default else ""
        self.name, self.keywords = name, {"help": help, "default": default, **keywords}


class Filter(Option):
    """A `Filter` is an argument that only chooses which runs are made or shown.

    Logged runs are reused whatever its value is.
    """


def path(text: str) -> Path:
    """Return the absolute path of a file, a folder or a program on PATH, which must exist."""
    found = Path(text if Path(text).exists() else shutil.which(text) or text)
    if not found.exists():
        raise argparse.ArgumentTypeError(f"{text} does not exist")
    return found.absolute()


FILES = Filter("files", "the instance files", type=path, nargs="+")
FOLDER = Filter("folder", "the folder of public instances", type=path)


class Benchmark:
    """A `Benchmark` declares its arguments, cases and variants, one run, and its table.

    A subclass `VroomRace` becomes the command `vroom_race`, with its docstring as the help. Cases
    and variants must be hashable, and must have the same `str` each time that the command runs.
    """

    options: Sequence[Option] = ()  # its arguments, besides --seeds and --output
    default_seeds: int | None = 1  # the default of --seeds; None if it has no such argument
    cases: Sequence[Any] = ("generated",)  # replaced by the argument `files`, if there is one
    variants: Sequence[Any] = ("filo2x",)  # in running order; the first one is the baseline
    one_core: Sequence[Any] = ()  # the variants that run on `jobs` cases at the same time
    jobs = 2
    executor: Callable[[int], Executor] = ThreadPoolExecutor  # makes those simultaneous runs
    columns: Sequence[Column] = ()  # this and the next line are the arguments of `tables.table`
    rows, across, transpose = "variant", "", False

    def __init__(self, args: argparse.Namespace, scratch: Path) -> None:
        self.args = args  # the parsed arguments
        self.scratch = scratch  # a folder that is deleted when the command ends
        self.output: Path = args.output or scratch  # the folder for the files that are kept
        self.runs: dict[RunKey, Run] = {}  # the runs so far, whether made or read from the log
        self.cases = getattr(args, "files", self.cases)
        self.set_up()

    def set_up(self) -> None:
        """Set the cases and variants that depend on the arguments, and write any input files."""

    def turns(self) -> list[tuple[Any, int]]:
        """Return the pairs of a case and a seed in running order: all cases for each seed."""
        return [(case, seed) for seed in range(self.args.seeds) for case in self.cases]

    def measure(self, case: Any, variant: Any, seed: int, /) -> Figures:
        """Make one run and return its figures. Returning {} leaves the run out of the report.

        `self.runs` already holds the runs of the earlier variants on this case and seed.
        """
        raise NotImplementedError

    def report(self, runs: list[Run]) -> str:
        """Return the results as Markdown."""
        return table(runs, self.rows, self.columns, self.across, self.transpose)


class Log:
    """A `Log` is a file of finished runs, one JSON object a line, from which a benchmark resumes.

    Each line also holds the settings, which are the arguments that can change a run's figures.
    Lines with other settings stay in the file, but are not used.
    """

    def __init__(self, file: Path, settings: Mapping[str, Any]) -> None:
        self._file, self._settings = file, json.loads(json.dumps(settings, default=str))
        self._figures: dict[str, Figures] = {}
        for line in file.read_text().splitlines() if file.exists() else []:
            with suppress(json.JSONDecodeError):  # an interruption can cut a line short
                entry = json.loads(line)
                if entry["settings"] == self._settings:
                    self._figures[entry["run"]] = entry["figures"]

    def get(self, key: RunKey) -> Figures | None:
        """Return the figures of a logged run, or None if the log does not hold the run."""
        return self._figures.get(json.dumps(key, default=str))

    def add(self, key: RunKey, figures: Figures) -> None:
        """Append a run to the file."""
        name = json.dumps(key, default=str)
        line = json.dumps({"settings": self._settings, "run": name, "figures": figures})
        self._figures[name] = json.loads(line)["figures"]
        with self._file.open("a") as file:
            file.write(f"\n{line}")  # the newline comes first, to end a line that was cut short


def run_in_turn(benchmark: Benchmark, log: Log) -> list[Run]:
    """Make the benchmark's runs that the log lacks, and return all of its runs in running order.

    If there are one-core variants, the cases are taken `jobs` at a time, and every variant runs on
    those cases before the next ones start.
    """
    turns, batch_size = benchmark.turns(), benchmark.jobs if benchmark.one_core else 1
    for start in range(0, len(turns), batch_size):
        for variant in benchmark.variants:
            keys = [(case, variant, seed) for case, seed in turns[start : start + batch_size]]
            if missing := [key for key in keys if log.get(key) is None]:
                _measure_all(benchmark, missing, variant in benchmark.one_core, log)
            for case, _, seed in keys:
                if figures := log.get((case, variant, seed)):
                    run = Run(case=case, variant=variant, seed=seed, **figures)
                    benchmark.runs[case, variant, seed] = run
    runs = list(benchmark.runs.values())
    by_case = group_by(runs, "case")
    for run in runs:
        run.group = run.case.parent.name if isinstance(run.case, Path) else ""
        run.baseline = benchmark.runs.get((run.case, benchmark.variants[0], run.seed))
        run.case_runs = by_case[run.case,]
    return runs


def _measure_all(benchmark: Benchmark, keys: list[RunKey], at_once: bool, log: Log) -> None:
    """Make the runs, all at once or one by one. Log each, and name it on standard error."""
    with benchmark.executor(len(keys)) as pool:
        # A run that goes alone stays in the main thread, where Ctrl-C can stop it.
        map_runs: Callable[..., Any] = pool.map if at_once else map
        results = map_runs(benchmark.measure, *zip(*keys, strict=True))
        for (case, variant, seed), figures in zip(keys, results, strict=True):
            log.add((case, variant, seed), figures)
            print(f"done: {label(case)}, seed {seed}, {variant}", file=sys.stderr)


def main(benchmarks: Sequence[type[Benchmark]], argv: Sequence[str] | None = None) -> None:
    """Run the benchmark that the command line names, and print its report."""
    parser = argparse.ArgumentParser("python -m asv_benchmarks", description="Run one benchmark.")
    commands = parser.add_subparsers(dest="name", metavar="NAME", required=True)
    for declared in sorted(benchmarks, key=lambda declared: declared.__name__):
        name, text = re.sub(r"\B([A-Z])", r"_\1", declared.__name__).lower(), declared.__doc__ or ""
        command = commands.add_parser(name, help=text.partition("\n")[0], description=text)
        command.set_defaults(declared=declared, seeds=declared.default_seeds or 1, settings=[])
        for option in declared.options:
            action = command.add_argument(option.name, **option.keywords)
            if not isinstance(option, Filter):
                command.get_default("settings").append(action.dest)
        if declared.default_seeds:
            command.add_argument("--seeds", type=int, help="how many seeds (default: %(default)s)")
        command.add_argument("--output", type=Path, help="keeps the report, and a log to resume")
    args = parser.parse_args(argv)
    settings = {name: getattr(args, name) for name in args.settings}
    with TemporaryDirectory() as scratch:
        benchmark = args.declared(args, Path(scratch))
        benchmark.output.mkdir(parents=True, exist_ok=True)
        runs = run_in_turn(benchmark, Log(benchmark.output / f"{args.name}.jsonl", settings))
        if not runs:
            parser.error(f"these arguments select no run; see `{args.name} --help`")
        report = benchmark.report(runs)
        (benchmark.output / f"{args.name}.md").write_text(report)
        print(report)
