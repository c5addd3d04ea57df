"""`filo2x solve`."""

import argparse
import logging
import sys
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import get_args

from filo2x.api.assessing import assessed
from filo2x.api.checking import check
from filo2x.api.solving import solve
from filo2x.cli import filo2_options
from filo2x.cli.arguments import (
    add_instance_arguments,
    amount,
    read_instance,
)
from filo2x.cli.display import listing, open_display, summary, waiting, warn_of_unserved
from filo2x.cli.parser import AddParser
from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance, model_of, sheet_of
from filo2x.model.parsing import values
from filo2x.output.atomic import refuse_overwriting
from filo2x.output.files import SUFFIXES, check_output, warn_of_misfit, write_plan
from filo2x.output.page import check_tiles
from filo2x.output.writers import as_json, as_sol
from filo2x.plan.carry_over import Assigned
from filo2x.plan.evaluated import Plan
from filo2x.plan.result import Interrupted, Progress, Result, plan_of
from filo2x.replanning.balance import Measure
from filo2x.search.settings import PRESETS, useful_workers

logger = logging.getLogger("filo2x")


def register(add_parser: AddParser) -> None:
    parser = add_parser(
        usage="%(prog)s FILE [options]",
        description="Find routes. They go to the -o file or, with none, to stdout.",
        epilog="examples:\n  filo2x solve instance.vrp --time-limit 10 -o routes.sol\n"
        "  filo2x solve stops.csv --capacity 40 -o routes.xlsx -o routes.html",
    )
    parser.set_defaults(run=run)
    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="OUT",
        help=f"{', '.join(SUFFIXES)}; may be repeated",
    )
    add("--all-columns", action="store_true", help="add the table's own columns to a .csv file")
    add("--tiles", metavar="URL", help="of the page's street map, with {z}, {x} and {y}")
    add("--checkpoint", type=float, metavar="SECONDS", help="keep the output this current")
    add("--json", action="store_true", help="print the result as one JSON object")
    add("-q", "--quiet", action="store_true", help="no progress and no summary")
    add = parser.add_argument_group("the search (the first limit reached ends it)").add_argument
    add("--time-limit", type=float, metavar="S", help="seconds, reading and set-up included")
    add("--iterations", type=int, metavar="N", help="default: follows the instance")
    add("--no-improvement", type=int, metavar="N", help="iterations without a better solution")
    add("--target-cost", type=float, metavar="C", help="stop at this cost or below")
    add("--solvers", type=int, metavar="N", help="threads (default: the usable cores)")
    add(
        "--workers", type=int, metavar="N", help="processes (default: the cores, if there is a GIL)"
    )
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster, to run the workers on")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add("--preset", choices=PRESETS, help="default: fast; paper is the published algorithm")
    add(
        "--initial", type=Path, metavar="FILE", help="start from a plan: .json, .csv, .xlsx or .sol"
    )
    add(
        "--deterministic",
        action=argparse.BooleanOptionalAction,
        help="repeat exactly (default: on for fast with no time limit)",
    )
    add = parser.add_argument_group("the working day").add_argument
    add("--now", type=amount, metavar="TIME", help="keep what --initial has done or begun by then")
    add(
        "--stability",
        type=float,
        nargs="?",
        const=True,
        default=0,
        metavar="C",
        help="the price of a stop that changes vehicle (alone: 2/3 of a stop's mean cost)",
    )
    add("--freeze", action="append", default=[], metavar="VEHICLE", help="or a route's number")
    add("--balance", choices=get_args(Measure), help="even this out between the routes")
    add_instance_arguments(parser)
    filo2_options.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    started = time.perf_counter()
    time_limit = arguments.time_limit
    if time_limit is not None:
        values.real("--time-limit", time_limit)
    params = filo2_options.params(arguments)
    iterations = (
        arguments.coreopt_iterations if arguments.iterations is None else arguments.iterations
    )
    with open_display(arguments.quiet) as display, ExitStack() as stack:
        logger.info("reading", extra={"phase": "reading"})
        instance = read_instance(arguments)
        outputs = _outputs(arguments, instance)
        checkpoints = _Checkpoints(instance, outputs, arguments)

        def on_progress(progress: Progress) -> None:
            display.show(progress)
            checkpoints.offer(progress)

        workers, executor = arguments.workers, None
        if arguments.scheduler is not None:
            executor = stack.enter_context(_cluster(arguments.scheduler))
        elif workers is None and arguments.solvers is None:
            is_fast = arguments.preset == "fast" or (arguments.preset is None and params is None)
            workers = (
                useful_workers(model_of(instance), time_limit, iterations) if is_fast else None
            )
        if time_limit is not None:
            time_limit = max(0.0, time_limit - (time.perf_counter() - started))
        try:
            result = solve(
                instance,
                solvers=arguments.solvers,
                workers=workers,
                executor=executor,
                iterations=iterations,
                time_limit=time_limit,
                seed=arguments.seed,
                preset=arguments.preset,
                params=params,
                initial=arguments.initial,
                now=arguments.now,
                stability=arguments.stability,
                frozen=arguments.freeze,
                balance=arguments.balance,
                deterministic=arguments.deterministic,
                no_improvement=arguments.no_improvement,
                target_cost=arguments.target_cost,
                on_progress=None if arguments.quiet and not arguments.checkpoint else on_progress,
            )
        except Interrupted as interrupted:
            if interrupted.result is None:
                raise
            result = interrupted.result
        arguments.signals.is_held = True
    _deliver(arguments, result, outputs)
    return 0 if arguments.signals.received is None else int(arguments.signals.exit_code)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client  # noqa: PLC0415 (optional)
    except ImportError:
        raise InstanceError("--scheduler needs Dask: install filo2x's `dask` extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InstanceError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            raise InstanceError(f"the Dask scheduler at {address} has no workers")
        yield client.get_executor(pure=False)


def _outputs(arguments: argparse.Namespace, instance: Instance) -> list[Path]:
    outputs = list(arguments.output)
    check_tiles(arguments.tiles)
    if arguments.outpath is not None:
        outputs.append(filo2_options.solution_path(arguments))
    for path in outputs:
        check_output(path, instance)
        refuse_overwriting(
            path, [arguments.file, arguments.matrix, arguments.fleet, arguments.durations]
        )
        warn_of_misfit(path, instance)
    has_csv = any(path.suffix.lower() == ".csv" for path in outputs)
    if arguments.all_columns and not (has_csv and sheet_of(instance).columns):
        logger.warning("--all-columns has no effect without a table to read and a .csv to write")
    return outputs


def _deliver(arguments: argparse.Namespace, result: Result, outputs: list[Path]) -> None:
    plan = replace(plan_of(result), all_columns=arguments.all_columns, tiles=arguments.tiles)
    try:
        for path in outputs:
            write_plan(path, plan)
        if arguments.outpath is not None:
            filo2_options.write_summary(arguments, result)
    except InstanceError as error:
        sys.stdout.writelines(as_json(plan) if arguments.json else as_sol(plan))
        raise InstanceError(f"{error}; the solution is on stdout instead") from None
    if arguments.json or not outputs:
        for_people = listing if sys.stdout.isatty() else as_sol
        sys.stdout.writelines(as_json(plan) if arguments.json else for_people(plan))
        sys.stdout.flush()
    warn_of_unserved(plan)
    place = ", ".join(map(str, outputs)) or "stdout"
    if not arguments.quiet:
        print(
            summary(result) + waiting(plan) + (f"\nwrote {place}" if outputs else ""),
            file=sys.stderr,
        )
    if result.stats.stopped_by == "interrupt":
        print(f"filo2x: interrupted; the best solution so far is in {place}", file=sys.stderr)


class _Checkpoints:
    """Writes the best solution at intervals, starting with the first."""

    def __init__(
        self, instance: Instance, outputs: list[Path], arguments: argparse.Namespace
    ) -> None:
        if (seconds := arguments.checkpoint) is not None:
            values.real("--checkpoint", seconds, positive=True)
            if not any(path.suffix.lower() in (".sol", ".json") for path in outputs):
                raise InstanceError("--checkpoint needs a file to resume from: -o OUT.sol or .json")
        self.instance = instance
        self.outputs = outputs
        self.seconds = seconds
        self.all_columns = arguments.all_columns
        self.carries_on = arguments.now is not None or bool(arguments.freeze)  # and may break rules
        self.due = 0.0
        self.cost: float | None = None

    def offer(self, progress: Progress) -> None:
        if self.seconds is None or progress.elapsed < self.due or progress.best_cost == self.cost:
            return
        self.due, self.cost = progress.elapsed + self.seconds, progress.best_cost
        routes, vehicles = progress.itineraries(), progress.vehicles()
        details = {"seconds": progress.elapsed, "iterations": progress.iteration}
        cost = (
            assessed(self.instance, Assigned(routes, vehicles)).cost
            if self.carries_on
            else check(self.instance, routes, vehicles)
        )
        plan = Plan(
            self.instance,
            routes,
            cost,
            details,
            vehicles,
            self.all_columns,
            is_checkpoint=True,
        )
        try:
            for path in self.outputs:
                write_plan(path, plan)
        except InstanceError as error:  # a full disk must not end the search
            logger.warning("checkpoint skipped: %s", error)
