"""`filo2x serve` runs an HTTP server that solves problems in VROOM's JSON."""

import argparse
import os
import re
import sys
from dataclasses import replace

from filo2x.cli.parser import AddParser
from filo2x.cli.vroom import add_shared_arguments, vroom_options
from filo2x.model.data.mode import parse_mode
from filo2x.model.errors import InstanceError
from filo2x.model.parsing import values
from filo2x.vroom.options import VroomOptions


def register(add_parser: AddParser) -> None:
    """Add the parser of `filo2x serve`."""
    parser = add_parser(
        usage="%(prog)s [options]",
        description="Solve problems in VROOM's JSON over HTTP, as vroom-express does.\n"
        "A request may ask for fewer threads than -t and less time than -l, but not for more.",
        epilog="example:\n  filo2x serve --port 3000 -a car:localhost -p car:5000",
    )
    parser.set_defaults(run=run, quiet=True)
    add = parser.add_argument
    help_ = "the port to listen on; 0 takes any free one (default: 3000)"
    add("--port", type=int, default=3000, metavar="N", help=help_)
    help_ = "the address to listen on (default: 127.0.0.1, which only this machine can reach)"
    add("--listen", default="127.0.0.1", metavar="ADDRESS", help=help_)
    add("--api-key", metavar="KEY", help="a key that requests must send (default: $FILO2X_API_KEY)")
    help_ = "also answer web pages from this origin, like https://maps.example.com, or * for any "
    help_ += "(default: only pages that this machine serves); may be repeated"
    add("--allow-origin", type=_origin, action="append", default=[], metavar="ORIGIN", help=help_)
    add_shared_arguments(parser, 300, "--router-port")
    help_ = "build the map's roads for this profile at the start; a request may give a vehicle a "
    help_ += (
        "size, like 'truck 7.5t 3.2m', only if it is named here; may be repeated (default: car)"
    )
    add("--mode", action="append", dest="modes", metavar="MODE", help=help_)
    add = parser.add_argument_group("upper limits").add_argument
    add("--max-body", type=float, default=256, metavar="MB", help="a request's size (default: 256)")
    for flag, default, meaning in (
        ("--max-tasks", 100_000, "jobs, pickups and deliveries in one request"),
        ("--max-vehicles", 20_000, "vehicles in one request"),
        ("--max-solves", 2, "requests that are solved at the same time"),
        ("--max-queue", 32, "further requests that may wait for their turn"),
    ):
        add(flag, type=int, default=default, metavar="N", help=f"{meaning} (default: {default:,})")


def run(arguments: argparse.Namespace) -> int:
    """Answer HTTP requests until Ctrl-C or SIGTERM, and then return 0.

    Raise `InstanceError` if the `server` extra is missing, a flag is wrong, the API key is empty,
    or the address cannot be listened on.
    """
    try:
        from filo2x.vroom.server import ServerLimits, VroomService  # noqa: PLC0415 (optional)
        from filo2x.web.running import WebServer, listen, url_of  # noqa: PLC0415
    except ImportError:
        raise InstanceError("to run the server, install filo2x's `server` extra") from None
    limits = ServerLimits(
        megabytes=values.checked_real("--max-body", arguments.max_body, positive=True),
        tasks=values.checked_int("--max-tasks", arguments.max_tasks, minimum=1),
        vehicles=values.checked_int("--max-vehicles", arguments.max_vehicles, minimum=1),
        solves=values.checked_int("--max-solves", arguments.max_solves, minimum=1, maximum=256),
        queue=values.checked_int("--max-queue", arguments.max_queue),
    )
    key = os.environ.get("FILO2X_API_KEY") if arguments.api_key is None else arguments.api_key
    if key == "":
        raise InstanceError("the API key is empty")
    service = VroomService(_with_built_map(arguments), limits, key, arguments.allow_origin)
    port = values.checked_int("--port", arguments.port, maximum=65535)
    with listen(arguments.listen, port) as listener:
        print(f"filo2x: listening on {url_of(listener)}", file=sys.stderr, flush=True)
        WebServer(service.app, service.close).run([listener])
    return 0


def _with_built_map(arguments: argparse.Namespace) -> VroomOptions:
    """Return the solver's options, after building the roads of any map for each --mode."""
    options = vroom_options(arguments)
    if options.servers.map is None:
        if arguments.modes:
            raise InstanceError("--mode needs --map")
        return options
    modes = [str(parse_mode(mode)) for mode in arguments.modes or ["car"]]
    for mode in modes:
        print(f"filo2x: preparing the map's roads for {mode}", file=sys.stderr, flush=True)
        options.servers.map.router(mode)
    return replace(options, servers=replace(options.servers, modes=modes))


def _origin(text: str) -> str:
    """Return a web origin as browsers send it: in lower case, with no default port or slash.

    "*" and "null" are accepted too. Any other text that is no origin raises `ArgumentTypeError`.
    """
    origin = re.sub(r"^(http://.*):80$|^(https://.*):443$", r"\1\2", text.lower().rstrip("/"))
    if not re.fullmatch(r"\*|null|[\w+.-]+://[^\s/*@]+", origin):
        raise argparse.ArgumentTypeError(f"{text!r} is not like https://maps.example.com")
    return origin
