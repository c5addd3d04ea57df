"""`filo2x vroom`."""

import argparse
import json
import math
import sys
import time
from pathlib import Path
from typing import NoReturn

from filo2x.cli.parser import AddParser
from filo2x.input.text import STDIN, errors_in, read_bytes
from filo2x.model.errors import InstanceError
from filo2x.output.atomic import ensure_writable, refuse_overwriting, replacing
from filo2x.version import __version__
from filo2x.vroom.answering import answer, failure
from filo2x.vroom.cancel import Halt
from filo2x.vroom.format.fields import load
from filo2x.vroom.format.parsing import parse
from filo2x.vroom.options import Options, Servers


def register(add_parser: AddParser) -> None:
    parser = add_parser(
        usage="%(prog)s [JSON] [options]",
        description="Take VROOM's input and flags, and give its output and exit status.",
        epilog="example:\n  filo2x vroom -i day.json -o plan.json -l 5",
    )
    parser.set_defaults(run=run, quiet=True)
    vars(parser)["error"] = _refuse
    add = parser.add_argument
    add("json", nargs="?", metavar="JSON", help="the problem; by default, from standard input")
    add("-i", "--input", type=Path, metavar="FILE", help="the problem, from a file")
    add("-o", "--output", type=Path, metavar="FILE", help="default: stdout")
    add("-c", "--choose-eta", action="store_true", help="keep the steps, and list violations")
    add("-f", "--apply-tsp-fix", action="store_true", help=argparse.SUPPRESS)
    add("-v", "--version", action="version", version=f"vroom 1.15.0 (filo2x {__version__})")
    add_shared_arguments(parser, math.inf, "--port")


def add_shared_arguments(parser: argparse.ArgumentParser, limit: float, port_flag: str) -> None:
    """Add the flags that the server has too."""
    add = parser.add_argument
    add("-g", "--geometry", action="store_true", help="add each route's streets")
    add("-t", "--threads", type=_whole, default=4, metavar="N", help="at most (default: 4)")
    add("-x", "--explore", type=_whole, default=5, metavar="X", help="effort, 0 to 5 (default: 5)")
    default = f"{limit:g}" if limit < math.inf else "none"
    add("-l", "--limit", type=_seconds, default=limit, metavar="S", help=f"default: {default}")
    routers = ("osrm", "libosrm", "ors", "valhalla")
    add("-r", "--router", choices=routers, default="osrm", help="default: osrm")
    add(
        "-a",
        "--host",
        action="append",
        default=[],
        metavar="[PROFILE:]HOST[/PATH]",
        help="of a routing server (default: car:localhost); may be repeated",
    )
    add(
        "-p",
        port_flag,
        dest="router_ports",
        action="append",
        default=[],
        metavar="[PROFILE:]PORT",
        help="of a routing server (default: car:5000); may be repeated",
    )


def options_of(arguments: argparse.Namespace) -> Options:
    if arguments.router == "libosrm":
        raise InstanceError("libosrm is not supported; start osrm-routed, and give -r osrm")
    hosts, ports = (dict(map(_by_profile, own)) for own in (arguments.host, arguments.router_ports))
    for port in (
        port for port in ports.values() if not (port.isdecimal() and 0 < int(port) < 2**16)
    ):
        raise InstanceError(f"{port!r} is not a port; give one like 5000, or like bike:5001")
    return Options(
        servers=Servers(arguments.router, hosts, {name: int(port) for name, port in ports.items()}),
        keeps_steps=getattr(arguments, "choose_eta", False),
        has_geometry=arguments.geometry,
        threads=max(1, arguments.threads),
        exploration=arguments.explore,
        limit=arguments.limit,
    )


def run(arguments: argparse.Namespace) -> int:
    started, output = time.perf_counter(), None
    try:
        if arguments.output is not None:
            refuse_overwriting(arguments.output, [arguments.input])
            ensure_writable(output := arguments.output)
        reply = answer(parse(load(_input(arguments))), options_of(arguments), started, Halt())
    except Exception as error:
        reply = failure(error)
        print(f"[Error] {reply['error']}", file=sys.stderr)
    text = json.dumps(reply, separators=(",", ":")) + "\n"
    try:
        if output is not None:
            with replacing(output) as file:
                file.write(text.encode())
            return int(reply["code"])
    except InstanceError as error:  # the answer is not lost
        if not reply["code"]:
            print(f"[Error] {error}; the answer is on stdout instead", file=sys.stderr)
        sys.stdout.write(text)
        return 2
    sys.stdout.write(text)
    return int(reply["code"])


def _input(arguments: argparse.Namespace) -> bytes:
    if arguments.input is None and arguments.json is not None:
        return str(arguments.json).encode(errors="replace")
    with errors_in(path := arguments.input or STDIN):
        return read_bytes(path)


def _refuse(message: str) -> NoReturn:
    print(f"[Error] {message}", file=sys.stderr)
    print(json.dumps(failure(InstanceError(message)), separators=(",", ":")))
    sys.exit(2)


def _by_profile(text: str) -> tuple[str, str]:
    profile, _, value = text.rpartition(":")
    return profile or "car", value


def _whole(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 up")
    return int(text)


def _seconds(text: str) -> float:
    if not 0 <= (seconds := float(text)) <= 1e9:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds")
    return seconds
