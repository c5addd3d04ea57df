"""`filo2x plot`."""

import argparse
from pathlib import Path

from filo2x.api.checking import check
from filo2x.cli.arguments import add_instance_arguments, read_instance
from filo2x.cli.display import cost_with_unit
from filo2x.cli.parser import AddParser
from filo2x.input.plans.files import read_stored
from filo2x.input.text import errors_in
from filo2x.model.errors import InstanceError, SolutionError
from filo2x.output.atomic import replacing
from filo2x.plan.carry_over import exactly

_FORMATS = ("png", "svg", "pdf", "jpg")


def register(add_parser: AddParser) -> None:
    parser = add_parser(
        usage="%(prog)s FILE SOLUTION -o OUT.png [options]",
        description="Draw a solution's routes. Needs matplotlib.",
        epilog="example:\n  filo2x plot instance.vrp routes.sol -o routes.png",
    )
    parser.set_defaults(run=run)
    add_instance_arguments(parser)
    parser.add_argument(
        "solution", type=Path, metavar="SOLUTION", help=".sol, .json, .csv or .xlsx"
    )
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT", help=", ".join(_FORMATS)
    )


def run(arguments: argparse.Namespace) -> int:
    try:
        from filo2x.plot import plot_routes  # noqa: PLC0415 (optional)
    except ImportError as error:
        raise InstanceError(str(error)) from None
    from matplotlib.figure import Figure  # noqa: PLC0415

    kind = arguments.output.suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise InstanceError(f"cannot write {arguments.output}: use one of {', '.join(_FORMATS)}")
    instance = read_instance(arguments, needs_capacity=False)
    with errors_in(arguments.solution):
        routes, vehicles = exactly(read_stored(arguments.solution), instance)
    try:
        verdict = f"cost {cost_with_unit(instance, check(instance, routes, vehicles))}"
    except SolutionError as fault:
        verdict = f"invalid\n{fault}"
    figure = Figure(figsize=(8, 8), dpi=110 if instance.num_customers < 5000 else 250)
    ax = plot_routes(instance, routes, figure.add_subplot(), vehicles=vehicles)
    ax.set_title(f"{instance.name}: {sum(map(bool, routes)):,} routes, {verdict}", parse_math=False)
    with replacing(arguments.output) as file:
        figure.savefig(file, format=kind, bbox_inches="tight")
    return 0
