"""`filo2x generate`."""

import argparse
import sys
from pathlib import Path

from filo2x.cli.parser import AddParser
from filo2x.input.generator import DEMANDS, DEPOTS, LAYOUTS, generate
from filo2x.input.vrplib.instance_file import write_vrplib
from filo2x.output.atomic import ensure_writable
from filo2x.output.files import write_text


def register(add_parser: AddParser) -> None:
    parser = add_parser(
        usage="%(prog)s --customers N [options]",
        description="Make an instance by the recipe of Uchoa et al. (2017).\n"
        "The seed draws each choice that is left open.",
        epilog="example:\n  filo2x generate --customers 1000000 --layout towns -o million.vrp",
    )
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("--customers", type=int, required=True, metavar="N", help="the depot comes on top")
    add("--seed", type=int, default=0, metavar="S", help="default: 0")
    add("--depot", choices=DEPOTS, help="where the depot is")
    add("--layout", choices=LAYOUTS, help="where the customers are")
    add("--demands", choices=DEMANDS, help="how their demands are drawn")
    add("--route-size", type=float, metavar="R", help="mean customers in a full vehicle")
    add("-o", "--output", type=Path, metavar="OUT.vrp", help="default: stdout")


def run(arguments: argparse.Namespace) -> int:
    if arguments.output is not None:
        ensure_writable(arguments.output)
    choices = (arguments.depot, arguments.layout, arguments.demands, arguments.route_size)
    text = write_vrplib(*generate(arguments.customers, arguments.seed, *choices))
    if arguments.output is None:
        sys.stdout.writelines(text)
    else:
        write_text(arguments.output, text)
    return 0
