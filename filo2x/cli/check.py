"""`filo2x check`."""

import argparse
import math
import sys
from dataclasses import replace
from pathlib import Path

from filo2x.api.assessing import assessed
from filo2x.cli.arguments import add_instance_arguments, read_instance
from filo2x.cli.display import listing
from filo2x.cli.parser import AddParser
from filo2x.input.plans.files import read_stored
from filo2x.input.plans.stored import Stored
from filo2x.input.text import errors_in
from filo2x.model.errors import SolutionError
from filo2x.model.notices import tell
from filo2x.output.atomic import refuse_overwriting
from filo2x.output.files import check_output, write_plan
from filo2x.output.page import check_tiles
from filo2x.plan.carry_over import exactly
from filo2x.plan.result import Result, plan_of

_MOST_FAULTS = 200


def register(add_parser: AddParser) -> None:
    parser = add_parser(
        usage="%(prog)s FILE SOLUTION [options]",
        description=(
            "List every rule that a plan breaks. Exits 0 if it is feasible at the cost "
            "it\nstates, else 1."
        ),
        epilog="example:\n  filo2x check orders.xlsx edited.xlsx -o checked.xlsx -o checked.html",
    )
    parser.set_defaults(run=run)
    add_instance_arguments(parser)
    add = parser.add_argument
    add("solution", type=Path, metavar="SOLUTION", help=".sol, .json, .csv or .xlsx")
    help_ = "the plan with its new times, and its faults marked; may be repeated"
    add("-o", "--output", type=Path, action="append", default=[], metavar="OUT", help=help_)
    add("--tiles", metavar="URL", help="of the page's street map")


def run(arguments: argparse.Namespace) -> int:
    instance = read_instance(arguments)
    check_tiles(arguments.tiles)
    for path in arguments.output:
        check_output(path, instance)
        refuse_overwriting(
            path,
            [
                arguments.file,
                arguments.solution,
                arguments.matrix,
                arguments.fleet,
                arguments.durations,
            ],
        )
    with errors_in(arguments.solution):
        stored = read_stored(arguments.solution)
    try:
        result = assessed(instance, exactly(stored, instance))
    except SolutionError as fault:
        return _invalid(arguments.solution, [str(fault)])
    plan = replace(plan_of(result), tiles=arguments.tiles)
    if any(route.distance == math.inf for route in plan.routes):  # it has no times to show
        return _invalid(arguments.solution, result.faults)
    for path in arguments.output:
        write_plan(path, plan)
    if stored.routes is None:  # a planner's own sheet
        sys.stderr.writelines(listing(plan))
    if faults := result.faults or _misstated(stored, result):
        return _invalid(arguments.solution, faults)
    print(f"valid: cost {result.cost}")
    return 0


def _invalid(path: Path, faults: list[str]) -> int:
    for fault in faults[:_MOST_FAULTS]:
        print(f"filo2x: invalid: {path}: {fault}", file=sys.stderr)
    if len(faults) > _MOST_FAULTS:
        print(f"filo2x: and {len(faults) - _MOST_FAULTS:,} more; -o lists all", file=sys.stderr)
    return 1


def _misstated(stored: Stored, result: Result) -> list[str]:
    stated, cost, instance = stored.cost, result.cost, result.instance
    slack = 1.1 * 10.0 ** -min(stored.decimals, 2)  # it may be cut, not rounded
    if (
        stated is None
        or stated == round(cost)
        or math.isclose(stated, cost, rel_tol=1e-12, abs_tol=slack)
    ):
        return []
    if scale := _scale(stated, cost, len(instance.demands)):
        tell(f"the file states its cost times {scale:,}, as solvers in whole numbers do")
        return []
    return [
        f"the file states cost {stated:.15g}, but the routes cost {cost} with --rounding "
        f"{instance.rounding}"
    ]


def _scale(stated: float, cost: float, nodes: int) -> int | None:
    """Return the power of ten by which a whole cost is too large, if each arc was rounded so."""
    for scale in (10**power for power in range(1, 7)):
        if (
            float(stated).is_integer()
            and abs(stated - scale * cost) <= min(nodes, 1e-4 * stated) + 1e-6
        ):
            return scale if cost else None
    return None
