"""This module listens on a port, and runs a web application there until a signal stops it."""

import socket
from collections.abc import Callable
from types import FrameType

import uvicorn
from starlette.types import ASGIApp

from filo2x.model.errors import InstanceError
from filo2x.web.connections import PacedConnection

# The system's own buffer grows to megabytes, and would hide the progress of a slow reader.
_SEND_BUFFER_BYTES = 1 << 17


def listen(address: str, port: int) -> socket.socket:
    """Return a TCP socket that listens on an address and a port, or raise `InstanceError`.

    Port 0 takes any free port.
    """
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        listener = socket.create_server((address, port), family=family, backlog=512)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InstanceError(f"cannot listen on {address}, port {port}: {cause}") from None
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
    return listener


def url_of(listener: socket.socket) -> str:
    """Return the address of a listening socket, like http://127.0.0.1:3000."""
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


class WebServer(uvicorn.Server):
    """A `WebServer` runs a web application: `run([listener])` returns after Ctrl-C or SIGTERM.

    The server first answers the requests that it has begun. Slow clients are disconnected.
    """

    def __init__(self, app: ASGIApp, on_close: Callable[[], None]) -> None:
        """Set up a server for `app`. At a signal, `on_close` must make its long requests end.

        It is called from a signal handler, so it must not wait or take a lock.
        """
        config = uvicorn.Config(
            app, http=PacedConnection, ws="none", lifespan="off", log_level="error"
        )
        super().__init__(config)
        self._on_close = on_close

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Call `on_close`, and make the server exit once the running requests are answered."""
        self._on_close()
        self.should_exit = True
