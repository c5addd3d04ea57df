"""`filo2x vroom` stands in for the vroom command, with its flags, JSON and exit codes."""

import argparse
import json
import math
import os
import re
import sys
from functools import partial
from pathlib import Path
from typing import NoReturn

from filo2x.cli.messages import with_flags
from filo2x.cli.parser import AddParser, add_force
from filo2x.input.text import STDIN, errors_in, read_bytes
from filo2x.model.context import CallContext
from filo2x.model.errors import InstanceError
from filo2x.model.notices import without_passwords
from filo2x.output.atomic import replacing
from filo2x.output.overwriting import check_replaceable, is_plan
from filo2x.version import __version__
from filo2x.vroom.answering import answer, error_answer
from filo2x.vroom.format.fields import load_json
from filo2x.vroom.format.parsing import parse
from filo2x.vroom.options import RoutingServers, VroomOptions


def register(add_parser: AddParser) -> None:
    """Add the parser of `filo2x vroom`, which reports usage errors in VROOM's way."""
    parser = add_parser(
        usage="%(prog)s [JSON] [options]",
        description="Solve a problem in VROOM's JSON, with vroom's flags, output and exit status.",
        epilog="example:\n  filo2x vroom -i day.json -o plan.json -l 5",
    )
    parser.set_defaults(run=run, quiet=True)
    vars(parser)["error"] = _exit_with_error
    add = parser.add_argument
    add("json", nargs="?", metavar="JSON", help="the problem as text (default: standard input)")
    add("-i", "--input", type=Path, metavar="FILE", help="read the problem from this file")
    add("-o", "--output", type=Path, metavar="FILE", help="write the answer here (default: stdout)")
    help_ = "keep each vehicle's given steps, choose their times, and list the rules they break"
    add("-c", "--choose-eta", action="store_true", help=help_)
    # Scripts written for VROOM may pass -f, which has no effect here.
    add("-f", "--apply-tsp-fix", action="store_true", help=argparse.SUPPRESS)
    add("-v", "--version", action="version", version=f"vroom 1.15.0 (filo2x {__version__})")
    add_force(parser)
    add_shared_arguments(parser, math.inf, "--port")


def add_shared_arguments(parser: argparse.ArgumentParser, limit: float, port_flag: str) -> None:
    """Add the flags that `filo2x vroom` and `filo2x serve` share.

    `limit` is the default time limit in seconds. `port_flag` is the long form of -p, which gives a
    routing server's port.
    """
    add = parser.add_argument
    add("-g", "--geometry", action="store_true", help="add each route's path along the roads")
    help_ = "use at most N threads (default: 4)"
    add("-t", "--threads", type=_count, default=4, metavar="N", help=help_)
    help_ = "how long to search, from 0 for the quickest answer to 5 for the best (default: 5)"
    add("-x", "--explore", type=_count, default=5, metavar="X", help=help_)
    help_ = f"stop after S seconds (default: {limit if limit < math.inf else 'no limit'})"
    add("-l", "--limit", type=_seconds, default=limit, metavar="S", help=help_)
    routers, help_ = ("osrm", "libosrm", "ors", "valhalla"), "the routing software (default: osrm)"
    add("-r", "--router", choices=routers, default="osrm", help=help_)
    help_ = (
        "an OpenStreetMap extract, like town.osm.pbf, in place of routing servers; a profile is "
    )
    help_ += "then car, bicycle, foot, truck, or like 'truck 7.5t 3.2m'"
    add("--map", type=Path, metavar="FILE", help=help_)
    help_ = "on the map, arrive with each task on the vehicle's side of the road"
    add("--kerb-side", action="store_true", help=help_)
    add = partial(add, action="append", default=[])
    help_ = "a vehicle profile's routing server (default: car:localhost); may be repeated. "
    help_ += "If it needs a key, set $FILO2X_ROUTER_HEADER to 'Authorization: KEY'"
    add("-a", "--host", metavar="[PROFILE:]HOST[/PATH]", help=help_)
    help_ = "the port of a profile's routing server (default: car:5000); may be repeated"
    add("-p", port_flag, dest="router_ports", metavar="[PROFILE:]PORT", help=help_)


def vroom_options(arguments: argparse.Namespace) -> VroomOptions:
    """Return the flags of `filo2x vroom` or `filo2x serve` as options for the solver.

    Raise `InstanceError` for the router libosrm, or for an invalid host, port or header.
    """
    if arguments.router == "libosrm":
        raise InstanceError("libosrm is not supported; start osrm-routed, and give -r osrm")
    hosts = dict(map(_split_profile, arguments.host))
    ports = dict(map(_split_profile, arguments.router_ports))
    for profile, host in hosts.items():
        if ":" in profile or "@" in host or not re.match(r"[^/]*[^/\d]", host):
            raise InstanceError("give -a a host like car:localhost/path, and its port to -p")
    for port in ports.values():
        if not (port.isdecimal() and 0 < int(port) < 2**16):
            raise InstanceError(f"{port!r} is not a port; give one like 5000, or like bike:5001")
    port_numbers = {profile: int(port) for profile, port in ports.items()}
    road_map = None
    if arguments.map is not None:
        from filo2x.maps.road_map import RoadMap  # noqa: PLC0415 (only a map needs it)

        road_map = RoadMap.open(arguments.map, kerb_side=arguments.kerb_side)
    elif arguments.kerb_side:
        raise InstanceError("--kerb-side needs --map")
    return VroomOptions(
        servers=RoutingServers(arguments.router, hosts, port_numbers, _router_headers(), road_map),
        is_plan_mode=getattr(arguments, "choose_eta", False),
        has_geometry=arguments.geometry,
        threads=max(1, arguments.threads),
        exploration=arguments.explore,
        time_limit=arguments.limit,
    )


def _router_headers() -> dict[str, str]:
    """Return the HTTP headers in $FILO2X_ROUTER_HEADER, which has one on each line.

    They are not a flag, because other users of the machine can see a command's arguments.
    """
    headers = {}
    for line in filter(str.strip, os.environ.get("FILO2X_ROUTER_HEADER", "").splitlines()):
        if not (match := re.fullmatch(r"([\w-]+): *([ -~]+)", line.strip(), re.ASCII)):
            raise InstanceError("FILO2X_ROUTER_HEADER must be like 'Authorization: KEY'")
        headers[match[1]] = match[2]
    return headers


def run(arguments: argparse.Namespace) -> int:
    """Solve the problem, write the answer or the error as JSON, and return VROOM's exit code.

    The JSON goes to the -o file, or else to stdout. An error is also printed on stderr. If that
    file may not or cannot be written, the JSON goes to stdout, and the code is 2.
    """
    call, output = CallContext(), None
    try:
        if arguments.output is not None:
            inputs = [arguments.input or STDIN, arguments.map]
            check_replaceable(arguments.output, inputs, arguments.force, is_plan)
            output = arguments.output
        problem = parse(load_json(_read_input(arguments)))
        with call.activate():
            reply = answer(problem, vroom_options(arguments), call)
    except Exception as error:
        reply = error_answer(error)
        reply["error"] = with_flags(reply["error"])
        print(f"[Error] {reply['error']}", file=sys.stderr)
    text = json.dumps(reply, separators=(",", ":")) + "\n"
    try:
        if output is not None:
            with replacing(output) as file:
                file.write(text.encode())
            return int(reply["code"])
    except InstanceError as error:  # the answer goes to stdout, so that it is not lost
        if not reply["code"]:
            print(f"[Error] {error}; the answer is on stdout instead", file=sys.stderr)
        sys.stdout.write(text)
        return 2
    sys.stdout.write(text)
    return int(reply["code"])


def _read_input(arguments: argparse.Namespace) -> bytes:
    """Return the problem's JSON: from the -i file, else the argument, else standard input."""
    if arguments.input is None and arguments.json is not None:
        return str(arguments.json).encode(errors="replace")
    with errors_in(path := arguments.input or STDIN):
        return read_bytes(path)


def _exit_with_error(message: str) -> NoReturn:
    """Report a usage error on stderr and as JSON on stdout, as VROOM does; exit with status 2."""
    message = without_passwords(message)
    print(f"[Error] {message}", file=sys.stderr)
    print(json.dumps(error_answer(InstanceError(message)), separators=(",", ":")))
    sys.exit(2)


def _split_profile(text: str) -> tuple[str, str]:
    """Split a text like "bike:5001" into its profile, by default "car", and its value."""
    profile, _, value = text.rpartition(":")
    return profile or "car", value


def _count(text: str) -> int:
    """Parse a flag's value as a whole number that is not negative."""
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 up")
    return int(text)


def _seconds(text: str) -> float:
    """Parse a flag's value as a number of seconds, from 0 to 1e9."""
    if not 0 <= (seconds := float(text)) <= 1e9:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds")
    return seconds
