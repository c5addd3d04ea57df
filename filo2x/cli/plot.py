"""`filo2x plot` draws a plan's routes into a picture file."""

import argparse
from pathlib import Path
from typing import Any

from filo2x.cli.arguments import add_file_and_options, input_paths, read_instance
from filo2x.cli.display import cost_with_unit
from filo2x.cli.parser import AddParser, add_force
from filo2x.input.plans.files import read_stored
from filo2x.input.text import errors_in
from filo2x.model.errors import InstanceError
from filo2x.output.atomic import replacing
from filo2x.output.overwriting import MATPLOTLIB, check_replaceable, is_plot
from filo2x.plan.restoring import as_given

_FORMATS = ("png", "svg", "pdf", "jpg")  # the extensions of the pictures that can be written


def register(add_parser: AddParser) -> None:
    """Add the parser of `filo2x plot`."""
    parser = add_parser(
        usage="%(prog)s FILE SOLUTION -o OUT.png [options]",
        description="Draw a plan's routes as a picture. This needs matplotlib.",
        epilog="example:\n  filo2x plot instance.vrp routes.sol -o routes.png",
    )
    parser.set_defaults(run=run)
    add_file_and_options(parser)
    help_ = "the plan to draw, in a .xlsx, .csv, .json or .sol file"
    parser.add_argument("solution", type=Path, metavar="SOLUTION", help=help_)
    help_ = f"the picture to write; its extension is one of {', '.join(_FORMATS)}"
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help=help_)
    add_force(parser)


def run(arguments: argparse.Namespace) -> int:
    """Draw the plan, titled with its cost or its first violation, save it, and return 0.

    Raise `InstanceError` if matplotlib is missing, or if the -o file has an unknown extension or
    may not be replaced.
    """
    try:
        from filo2x.plot import plot_routes  # noqa: PLC0415 (optional)
    except ImportError as error:
        raise InstanceError(str(error)) from None
    from matplotlib.figure import Figure  # noqa: PLC0415

    extension = arguments.output.suffix.lower().removeprefix(".")
    if extension not in _FORMATS:
        raise InstanceError(f"cannot write {arguments.output}: use one of {', '.join(_FORMATS)}")
    inputs = [arguments.solution, *input_paths(arguments)]
    check_replaceable(arguments.output, inputs, arguments.force, is_plot)
    instance = read_instance(arguments, needs_capacity=False)
    with errors_in(arguments.solution):
        plan = as_given(read_stored(arguments.solution), instance)
    if plan.first_violation:
        verdict = f"invalid\n{plan.first_violation}"
    else:
        verdict = f"cost {cost_with_unit(instance, plan.cost)}"
    figure = Figure(figsize=(8, 8), dpi=110 if instance.num_customers < 5000 else 250)
    ax = plot_routes(plan, ax=figure.add_subplot())
    ax.set_title(f"{instance.name}: {len(plan.sizes):,} routes, {verdict}", parse_math=False)
    # matplotlib names itself in the other formats, and `is_plot` looks for that.
    credit: dict[str, Any] = {"pil_kwargs": {"comment": MATPLOTLIB}} if extension == "jpg" else {}
    with replacing(arguments.output) as file:
        figure.savefig(file, format=extension, bbox_inches="tight", **credit)
    return 0
