"""Run filo2x and its peers on a folder of instances; write a report and a plot."""

import argparse
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatch
from functools import partial
from pathlib import Path

import vrplib

from .entries import FILO2, SMALL, STANDARD_ENTRIES, STANDARD_INSTANCES, Entry, entries
from .report import Report
from .runs import Log, Run


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m asv_benchmarks.compare", description=__doc__)
    add = parser.add_argument
    add(
        "folder", type=Path, help="EUC_2D .vrp files, best-known .sol beside; subfolders are groups"
    )
    add("--filo2", type=Path, required=True, help="the FILO2 executable")
    add("--ails", type=Path, metavar="JAR", help="AILS-II, for the groups X and XL")
    add("--pyvrp-python", type=Path, help="a Python, with the GIL, that has pyvrp installed")
    add("--output", type=Path, required=True, help="a folder; runs already logged there are kept")
    add("--seeds", type=int, default=1, help=f"on instances of up to {SMALL} nodes (default: 1)")
    add("--large-seeds", type=int, default=1, help="on the others (default: 1)")
    add("--jobs", type=int, default=2, help="one-core runs at a time (default: 2)")
    add("--only", action="append", metavar="PATTERN", help="entries, in place of the standard ones")
    add("--instances", action="append", metavar="PATTERN", help="the same, such as 'X-*'")
    arguments = parser.parse_args()

    wanted = arguments.instances or STANDARD_INSTANCES
    files = sorted(arguments.folder.rglob("*.vrp"))
    files = [file for file in files if any(fnmatch(file.stem, pattern) for pattern in wanted)]
    if not files:
        parser.error(f"no .vrp file under {arguments.folder} is wanted; see --instances")
    nodes = {
        file: vrplib.read_instance(file, compute_edge_weights=False)["dimension"] for file in files
    }
    arguments.output.mkdir(parents=True, exist_ok=True)
    log = Log(arguments.output / "runs.jsonl")
    contestants = entries(arguments.filo2, arguments.pyvrp_python, arguments.ails)
    patterns = [FILO2, *(arguments.only or STANDARD_ENTRIES)]
    chosen = [entry for entry in contestants if any(fnmatch(entry.name, p) for p in patterns)]
    cases = [
        (file, seed)
        for seed in range(max(arguments.seeds, arguments.large_seeds))
        for file in sorted(files, key=lambda file: -nodes[file])
        if seed < (arguments.seeds if nodes[file] <= SMALL else arguments.large_seeds)
    ]
    # All entries take their turn on a few cases, so that a machine's drift hits them alike.
    for start in range(0, len(cases), arguments.jobs):
        for entry in chosen:
            turn = cases[start : start + arguments.jobs]
            turn = [case for case in turn if nodes[case[0]] <= entry.most_nodes]
            turn = [
                case for case in turn if not entry.groups or case[0].parent.name in entry.groups
            ]
            with ThreadPoolExecutor(arguments.jobs if entry.cores == 1 else 1) as pool:
                list(pool.map(partial(run_case, log, entry), turn))

    report = Report(files, list(log.runs.values()), contestants)
    (arguments.output / "report.md").write_text(report.markdown())
    report.plot(arguments.output / "gap-against-time.png")
    print(report.markdown())


def run_case(log: Log, entry: Entry, case: tuple[Path, int]) -> None:
    file, seed = case
    earlier: Run | None = Run("", "", seed, 0, 0, 0)
    if entry.follows is not None:
        earlier = log.runs.get((entry.follows, file.stem, seed))
    if earlier is not None:
        log.ensure(entry.name, entry.command(earlier), file, seed, entry.patience(earlier))


if __name__ == "__main__":
    main()
