"""This module builds a web application that refuses foreign pages and bounds its bodies."""

import re
from collections.abc import Callable, Sequence

from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import BaseRoute
from starlette.types import ASGIApp, Message, Receive, Scope, Send

Refuse = Callable[[int, str], Response]  # makes the response for an HTTP status and its cause

BODIES_IN_FLIGHT = 4  # all requests and answers together may hold this many of the largest bodies
SMALL_BODY_BYTES = 250_000  # a body up to this size is accepted however many bytes are in flight
_LOCAL_HOST = r"(?:(?:[\w-]+\.)*localhost|127(?:\.\d+){3}|\[::1\])(?::\d+)?"


def web_application(
    routes: Sequence[BaseRoute],
    refuse: Refuse,
    max_body: float,
    origins: Sequence[str] | None = None,
) -> Starlette:
    """Return an application that serves `routes` to the pages that may use it.

    Args:
        routes: The handlers. One may read `await request.body()` with no further care, and may
            raise Starlette's `HTTPException(status, cause)`.
        refuse: Makes the response for each `HTTPException`, and for each refusal made here.
        max_body: The most bytes in a request's body. A larger one gets status 413. One for which
            other requests leave no room (see `BODIES_IN_FLIGHT`) gets status 503.
        origins: If this is None, only the application's own pages may use it, and only under a
            loopback name. Otherwise all pages that this machine serves may, and those from these
            origins, where "*" stands for any. Other requests get status 403.
    """

    async def on_refusal(request: Request, error: Exception) -> Response:
        """Return the response for an `HTTPException`, with that exception's headers."""
        assert isinstance(error, HTTPException)
        response = refuse(error.status_code, error.detail)
        response.headers.update(error.headers or {})
        return response

    async def on_disconnect(request: Request, error: Exception) -> Response:
        """Return an empty response for a client that has gone."""
        return Response(status_code=499)

    middleware, pattern = [], None
    if origins is not None:
        named = (".*" if origin == "*" else re.escape(origin) for origin in origins)
        pattern = "|".join([f"https?://{_LOCAL_HOST}", *named])
        middleware.append(
            Middleware(
                CORSMiddleware, allow_origin_regex=pattern, allow_methods=["*"], allow_headers=["*"]
            )
        )
    middleware += [Middleware(_OriginCheck, pattern, refuse), Middleware(_BodyLimits, max_body)]
    handlers = {HTTPException: on_refusal, ClientDisconnect: on_disconnect}
    return Starlette(routes=routes, middleware=middleware, exception_handlers=handlers)


class _OriginCheck:
    """This middleware refuses the requests of web pages that may not use the application.

    CORS alone would not stop them, because a browser sends some posts without asking first.
    """

    def __init__(self, app: ASGIApp, origins: str | None, refuse: Refuse) -> None:
        """Allow the origins that match the pattern `origins`, or with None only the app's own."""
        self._app, self._origins, self._refuse = app, origins, refuse

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        cause = self._cause_to_refuse(Headers(scope=scope))
        app = self._app if cause is None else self._refuse(403, cause)
        await app(scope, receive, send)

    def _cause_to_refuse(self, headers: Headers) -> str | None:
        """Return why a request with these headers is refused, or None if it is allowed."""
        origin, host = headers.get("origin"), headers.get("host", "")
        if self._origins is not None:
            if origin is None or re.fullmatch(self._origins, origin):
                return None
            return f"pages from {origin[:200]} are refused; start the server with --allow-origin"
        # A foreign page can point its own name at this machine, and is then of the same origin.
        if not re.fullmatch(_LOCAL_HOST, host):
            return f"requests for the host {host[:200]!r} are refused"
        if origin not in (None, f"http://{host}"):
            return f"pages from {origin!s:.200} are refused"
        return None


class _BodyLimits:
    """This middleware bounds each request's body, and the bytes that all requests hold together.

    A request holds the bytes of its body that have arrived, and those of its answer, until the
    client has read that answer. So a client that sends nothing takes nothing from the others.
    """

    def __init__(self, app: ASGIApp, max_body: float) -> None:
        self._app, self._max_body = app, max_body
        self._in_flight = 0  # the bytes that all requests hold

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        length = Headers(scope=scope).get("content-length", "")
        announced, held = int(length) if length.isdecimal() else 0, 0

        async def receive_within_limits() -> Message:
            """Return the request's next message, or raise if its body may not be this large."""
            nonlocal held
            if not held:
                self._check_room(announced, held)
            message = await receive()
            if size := len(message.get("body", b"")):
                self._check_room(held + size, held)
                held += size
                self._in_flight += size
            return message

        async def send_and_wait(message: Message) -> None:
            """Send a part of the answer. After the last, wait until the client has nearly all."""
            nonlocal held
            size = len(message.get("body", b""))
            if size <= SMALL_BODY_BYTES or message.get("more_body"):
                return await send(message)
            held += size
            self._in_flight += size
            await send({**message, "more_body": True})
            await send({"type": "http.response.body"})  # This waits while the buffer is full.

        try:
            await self._app(scope, receive_within_limits, send_and_wait)
        finally:
            self._in_flight -= held

    def _check_room(self, size: int, held: int) -> None:
        """Raise `HTTPException` unless a body that holds `held` bytes may grow to `size` bytes."""
        if size > self._max_body:
            raise HTTPException(413, f"the body is over {self._max_body / 1e6:g} MB")
        room = BODIES_IN_FLIGHT * self._max_body - (self._in_flight - held)
        if size > max(room, SMALL_BODY_BYTES):
            raise HTTPException(503, "the server is busy with other large requests; try again")
