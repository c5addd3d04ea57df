"""`filo2x check` lists the rules that a plan breaks, and recomputes its times and its cost."""

import math
import sys
from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from filo2x.cli.arguments import add_file_and_options, input_paths, read_instance
from filo2x.cli.display import cost_with_unit, route_lines
from filo2x.cli.messages import with_flags
from filo2x.cli.options import INPUT_GROUPS, OPTIONS
from filo2x.cli.parser import AddParser, add_force
from filo2x.input.plans.files import read_stored
from filo2x.input.plans.stored import StoredPlan
from filo2x.input.text import errors_in
from filo2x.model.errors import InstanceError, SolutionError
from filo2x.model.instance import vehicle_names
from filo2x.model.notices import list_briefly, notify, warn
from filo2x.output.atomic import is_stream
from filo2x.output.changes import change_lines, with_vehicle
from filo2x.output.files import check_output, write_plan, write_text
from filo2x.output.overwriting import is_plan
from filo2x.output.page import as_failure_page, check_tiles
from filo2x.output.report import PlanReport
from filo2x.plan.comparison import PlanComparison
from filo2x.plan.plan import AnyPlan, typed_violation
from filo2x.plan.promises import warn_of_broken
from filo2x.plan.restoring import as_given, before_edits

_MAX_PRINTED = 200  # violations printed on stderr; the output files have all


def register(add_parser: AddParser) -> None:
    """Add the parser of `filo2x check`."""
    parser = add_parser(
        usage="%(prog)s FILE SOLUTION [options]",
        description="List every rule that a plan breaks. The exit status is 0 if it breaks none\n"
        "and states no wrong cost, and 1 otherwise. The -o files get the plan with its\n"
        "recomputed times, and with the broken rules marked.",
        epilog="example:\n  filo2x check orders.xlsx edited.xlsx -o checked.xlsx -o checked.html",
    )
    parser.set_defaults(run=run)
    # It is not named `output`, since that key of a settings file names the files of `solve`.
    output = replace(OPTIONS["output"], keyword="save_to")
    add_file_and_options(parser, {"output": [output, OPTIONS["tiles"]], **INPUT_GROUPS})
    add_force(parser)
    help_ = "the plan to check, in a .xlsx, .csv, .json or .sol file"
    parser.add_argument("solution", type=Path, metavar="SOLUTION", help=help_)


def run(arguments: Namespace) -> int:
    """Check the plan, and write it to the output files. Return 0 if it is valid, else 1.

    A plan is invalid if it breaks a rule, states a wrong cost, or names an unknown or a repeated
    stop or an unknown vehicle; in those last cases no plan is written. The reasons go to stderr,
    with what any hand edits have changed. A valid plan's cost goes to stdout.
    """
    outputs = arguments.save_to or []
    check_tiles(arguments.tiles)
    try:
        instance = read_instance(arguments)
        inputs = [arguments.solution, *input_paths(arguments)]
        for path in outputs:
            check_output(path, instance, arguments.force, inputs)
        with errors_in(arguments.solution):
            stored = read_stored(arguments.solution)
    except InstanceError as error:
        _mark_as_failed(outputs, arguments.solution, error)
        raise
    try:
        plan = as_given(stored, instance)
    except SolutionError as error:
        _mark_as_failed(outputs, arguments.solution, error)
        return _report_invalid(arguments.solution, [str(error)])
    report = PlanReport(plan, tiles=arguments.tiles)
    names = vehicle_names(instance)
    typed = (typed_violation(plan.instance, *each, names) for each in plan.rule_violations)
    violations = [with_vehicle(report, violation) for violation in typed]
    for path in outputs:
        write_plan(path, report)
    if stored.routes is None:  # the file names stops only by id, as a planner's sheet does
        sys.stderr.writelines(route_lines(report))
    if (written := before_edits(stored, instance)) is not None:
        _report_edits(written, plan)
    warn_of_broken(plan)
    if ids := list_briefly(list(map(repr, stored.actual_times))):
        notify(f"the times entered for {ids} count only in a re-plan, with `now`")
    if violations := violations or _cost_mismatch(stored, plan):
        return _report_invalid(arguments.solution, violations)
    print(f"valid: cost {plan.cost}")
    return 0


def _mark_as_failed(outputs: list[Path], solution: Path, error: InstanceError) -> None:
    """Keep the older plans in the `outputs` from being taken for the result of a failed check.

    An older page is replaced by one that shows the error. Any other file may hold the user's edits,
    so it is kept, with a warning.
    """
    for path in outputs:
        if is_stream(path) or not is_plan(path) or path.resolve() == solution.resolve():
            continue
        if path.suffix.lower() == ".html":
            with suppress(InstanceError):
                heading = f"{solution.name} could not be checked"
                write_text(path, as_failure_page(heading, [with_flags(error.args[0])]))
                continue
        warn(f"{path} is not written, and still holds an older plan")


def _report_edits(written: AnyPlan, edited: AnyPlan) -> None:
    """Print on stderr what hand edits have changed in a plan, if anything."""
    if lines := change_lines(PlanComparison(written, edited)):
        before, after = (cost_with_unit(plan.instance, plan.cost) for plan in (written, edited))
        print(f"The edits change the cost from {before} to {after}:", file=sys.stderr)
        for line in lines:
            print("  " + "".join(c if c.isprintable() else "?" for c in line), file=sys.stderr)


def _report_invalid(path: Path, violations: list[str]) -> int:
    """Print on stderr why the plan in a file is invalid, and return the exit code 1.

    Only the first `_MAX_PRINTED` of the `violations` are printed, with a count of the rest.
    """
    for violation in violations[:_MAX_PRINTED]:
        print(f"filo2x: invalid: {path}: {violation}", file=sys.stderr)
    if len(violations) > _MAX_PRINTED:
        print(f"filo2x: and {len(violations) - _MAX_PRINTED:,} more; -o lists all", file=sys.stderr)
    return 1


def _cost_mismatch(stored: StoredPlan, plan: AnyPlan) -> list[str]:
    """Return one message if a plan's file states another cost than the recomputed one, else [].

    A file that states no cost, or a rounded one, gives []. So does a cost that is scaled by a power
    of ten, but the user is then told of the scale.
    """
    stated, cost, instance = stored.cost, plan.cost, plan.instance
    tolerance = 1.1 * 10.0 ** -min(stored.decimals, 2)  # the digits may be cut off, not rounded
    if stated is None or stated == round(cost):
        return []
    if math.isclose(stated, cost, rel_tol=1e-12, abs_tol=tolerance):
        return []
    if scale := _cost_scale(stated, cost, len(instance.demands)):
        notify(f"the file states its cost times {scale:,}, as solvers that use whole numbers do")
        return []
    rounding = f"--rounding {instance.rounding}"
    return [f"the file states cost {stated:.15g}, but the routes cost {cost} with {rounding}"]


def _cost_scale(stated: float, cost: float, num_nodes: int) -> int | None:
    """Return the power of ten, from 10 to a million, that turns `cost` into `stated`, or None.

    A solver that works in whole numbers scales each arc and rounds it. So `stated` must be whole,
    and may be off by 1 for each node, up to 0.01% in all.
    """
    if cost and float(stated).is_integer():
        for scale in (10, 100, 1000, 10_000, 100_000, 1_000_000):
            if abs(stated - scale * cost) <= min(num_nodes, 1e-4 * stated) + 1e-6:
                return scale
    return None
