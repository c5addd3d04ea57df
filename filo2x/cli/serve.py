"""`filo2x serve`."""

import argparse
import os
import socket
import sys
from types import FrameType

from filo2x.cli.parser import AddParser
from filo2x.cli.vroom import add_shared_arguments, options_of
from filo2x.model.errors import InstanceError
from filo2x.model.parsing import values


def register(add_parser: AddParser) -> None:
    parser = add_parser(
        usage="%(prog)s [options]",
        description="Answer VROOM's problems over HTTP, as vroom-express does.\n"
        "A request's options may lower -t and -l, but not raise them.",
        epilog="example:\n  filo2x serve --port 3000 -a car:localhost -p car:5000",
    )
    parser.set_defaults(run=run, quiet=True)
    add = parser.add_argument
    add("--port", type=int, default=3000, metavar="N", help="default: 3000; 0 takes a free one")
    add("--listen", default="127.0.0.1", metavar="ADDRESS", help="default: this machine alone")
    add("--api-key", metavar="KEY", help="that requests must have (default: FILO2X_API_KEY)")
    add_shared_arguments(parser, 300, "--router-port")
    add = parser.add_argument_group("limits").add_argument
    add("--max-body", type=float, default=256, metavar="MB", help="default: 256")
    add("--max-tasks", type=int, default=100_000, metavar="N", help="default: 100,000")
    add("--max-vehicles", type=int, default=20_000, metavar="N", help="default: 20,000")
    add("--max-solves", type=int, default=2, metavar="N", help="at one time (default: 2)")
    add("--max-queue", type=int, default=32, metavar="N", help="waiting requests (default: 32)")


def run(arguments: argparse.Namespace) -> int:
    try:
        import uvicorn  # noqa: PLC0415 (optional)

        from filo2x.vroom.server import Limits, Service  # noqa: PLC0415
    except ImportError:
        raise InstanceError("the server needs filo2x's `server` extra; install that") from None
    limits = Limits(
        megabytes=values.real("--max-body", arguments.max_body, positive=True),
        tasks=values.whole("--max-tasks", arguments.max_tasks, least=1),
        vehicles=values.whole("--max-vehicles", arguments.max_vehicles, least=1),
        solves=values.whole("--max-solves", arguments.max_solves, least=1, most=256),
        queue=values.whole("--max-queue", arguments.max_queue),
    )
    key = os.environ.get("FILO2X_API_KEY") if arguments.api_key is None else arguments.api_key
    if key == "":
        raise InstanceError("the API key is empty")
    service = Service(options_of(arguments), limits, key)

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: FrameType | None) -> None:
            service.close()
            self.should_exit = True

    with _listener(
        arguments.listen, values.whole("--port", arguments.port, most=65535)
    ) as listener:
        host, port = listener.getsockname()[:2]
        address = f"[{host}]" if ":" in host else host
        print(f"filo2x: listening on http://{address}:{port}", file=sys.stderr, flush=True)
        config = uvicorn.Config(service.app, log_level="warning", lifespan="off", ws="none")
        Server(config).run([listener])
    return 0


def _listener(address: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        return socket.create_server((address, port), family=family, backlog=512)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InstanceError(f"cannot listen on {address}, port {port}: {cause}") from None
