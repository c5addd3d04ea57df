"""`filo2x generate` writes a random CVRP instance in the VRPLIB format."""

import argparse
import sys
from pathlib import Path

from filo2x.cli.parser import AddParser, add_force
from filo2x.input.generator import DEMANDS, DEPOTS, LAYOUTS, generate
from filo2x.input.vrplib.instance_file import write_vrplib
from filo2x.output.files import write_text
from filo2x.output.overwriting import check_replaceable, is_generated_instance


def register(add_parser: AddParser) -> None:
    """Add the parser of `filo2x generate`."""
    parser = add_parser(
        usage="%(prog)s --customers N [options]",
        description="Make a random problem in the VRPLIB format, as Uchoa et al. (2017) did.\n"
        "Of --depot, --layout, --demands and --route-size, any left out is drawn at random.",
        epilog="example:\n  filo2x generate --customers 1000000 --layout towns -o million.vrp",
    )
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("--customers", type=int, required=True, metavar="N", help="how many, without the depot")
    add("--seed", type=int, default=0, metavar="S", help="the random seed (default: 0)")
    add("--depot", choices=DEPOTS, help="where the depot is")
    add("--layout", choices=LAYOUTS, help="how the customers are spread over the map")
    add("--demands", choices=DEMANDS, help="the range or the pattern of the demands")
    help_ = "the mean number of stops that fill a vehicle"
    add("--route-size", type=float, metavar="R", help=help_)
    add("-o", "--output", type=Path, metavar="OUT.vrp", help="the file to write (default: stdout)")
    add_force(parser)


def run(arguments: argparse.Namespace) -> int:
    """Generate an instance, write it to the -o file or to stdout, and return 0.

    Without --force, raise `InstanceError` if that file holds anything but a generated instance.
    """
    if arguments.output is not None:
        check_replaceable(arguments.output, [], arguments.force, is_generated_instance)
    choices = (arguments.depot, arguments.layout, arguments.demands, arguments.route_size)
    text = write_vrplib(*generate(arguments.customers, arguments.seed, *choices))
    if arguments.output is None:
        sys.stdout.writelines(text)
    else:
        write_text(arguments.output, text)
    return 0
