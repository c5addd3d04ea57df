"""This module serves the HTTP protocol of vroom-express."""

import asyncio
import hmac
import json
import re
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from typing import Any

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from filo2x.model.context import CallContext, Cancelled
from filo2x.model.notices import logger
from filo2x.search.background import BackgroundCall
from filo2x.vroom.answering import INPUT_ERROR, INTERNAL_ERROR, answer, error_answer
from filo2x.vroom.format.answer import Json
from filo2x.vroom.format.fields import load_json
from filo2x.vroom.format.parsing import parse
from filo2x.vroom.format.problem import VroomProblem
from filo2x.vroom.options import VroomOptions

PATHS = ("/", "/optimization", "/optimization/", "/vroom/v0")  # where problems are posted
_TOO_LARGE = 4  # vroom-express's error code for a problem over the limits
_STATUS = {0: 200, INPUT_ERROR: 400, _TOO_LARGE: 413}  # the HTTP status for each code; else 500
# Matches the origin of a web page that this machine serves.
_LOCAL_ORIGIN = r"https?://(?:(?:[\w-]+\.)*localhost|127(?:\.\d+){3}|\[::1\])(?::\d+)?"
_RETRY_SECONDS = 2  # how long a busy server asks a client to wait
_UPLOAD_SECONDS = 60  # how long a client may be silent while it sends a body


@dataclass(frozen=True, kw_only=True)
class ServerLimits:
    """A `ServerLimits` holds the largest request and the most requests that the server accepts."""

    megabytes: float  # the size of a request's body
    tasks: int  # the tasks in a problem; a shipment counts as two
    vehicles: int  # the vehicles in a problem
    solves: int  # how many problems are solved at one time
    queue: int  # how many further requests may wait


class RequestRefused(Exception):
    """This error rejects a request. Its `response` has the HTTP status and VROOM's error code."""

    def __init__(self, status: int, code: int, cause: str) -> None:
        """Build `response` from an HTTP `status`, VROOM's error `code` and the message `cause`."""
        self.response = _response({"code": code, "error": cause}, status)


class VroomService:
    """A `VroomService` holds the web application, `app`, that answers VROOM problems."""

    def __init__(
        self,
        options: VroomOptions,
        limits: ServerLimits,
        api_key: str | None,
        origins: Sequence[str] = (),
    ) -> None:
        """Build the web application, `app`, without starting a server.

        `options` are a request's defaults; it may lower their threads and time limit, but not raise
        them. `limits` cap the size and the number of requests. Unless `api_key` is None, each
        problem must have it in its Authorization header. A web page may send problems only if this
        machine serves it, or if its origin is among `origins`, where "*" stands for any.
        """
        self.options = options
        self.limits = limits
        self.api_key = api_key
        named = (".*" if origin == "*" else re.escape(origin) for origin in origins)
        self._origins = "|".join([_LOCAL_ORIGIN, *named])  # matches the origins that are allowed
        self.is_closing = False
        self._calls: set[CallContext] = set()  # one for each admitted request until it is answered
        self._solvers = asyncio.Semaphore(limits.solves)
        description = files(__package__).joinpath("openapi.json").read_bytes()
        routes = [Route(path, self._solve, methods=["POST"]) for path in PATHS]
        routes.append(Route("/health", self._health))
        routes.append(Route("/openapi.json", Response(description, media_type="application/json")))
        cors = Middleware(
            CORSMiddleware,
            allow_origin_regex=self._origins,
            allow_methods=["*"],
            allow_headers=["*"],
        )
        self.app = Starlette(routes=routes, middleware=[cors])

    def close(self) -> None:
        """Refuse new requests, and make the admitted ones return their best plans so far."""
        self.is_closing = True
        for call in list(self._calls):
            call.wrap_up()

    async def _health(self, request: Request) -> Response:
        """Answer a health check with status 200, or with 503 while the server is closing."""
        return Response(status_code=503 if self.is_closing else 200)

    async def _solve(self, request: Request) -> Response:
        """Answer a posted problem with its solution, or with an error in VROOM's format.

        The request waits for a free solver. If the client disconnects, the work is cancelled, and
        the response is an empty one with status 499.
        """
        call = CallContext()
        try:
            self._admit(request)
            self._calls.add(call)
            body = await self._read_body(request)
            problem, options = await asyncio.to_thread(self._parse_body, body)
            watcher = asyncio.create_task(_cancel_on_disconnect(request, call))
            try:
                async with self._solvers:
                    call.poll()
                    call.started = time.perf_counter()  # The wait for a solver does not count.
                    return await BackgroundCall(
                        call, lambda: _response(answer(problem, options, call))
                    )
            finally:
                watcher.cancel()
        except RequestRefused as refusal:
            return refusal.response
        except (Cancelled, ClientDisconnect):
            return Response(status_code=499)
        except Exception as error:
            if (reply := error_answer(error))["code"] == INTERNAL_ERROR:
                logger.warning("a request failed: %s", reply["error"])
            return _response(reply)
        finally:
            self._calls.discard(call)

    def _admit(self, request: Request) -> None:
        """Refuse a request if its origin or API key is wrong, its body too big, or the server busy.

        Refusing raises `RequestRefused`. A server that is closing refuses every request. The API
        key is checked only if the server has one, and the size only by the Content-Length header.
        Busy means that all solvers and all places in the queue are taken.
        """
        # A browser sends some posts without asking first, so CORS alone would not stop them.
        origin = request.headers.get("origin")
        if origin is not None and not re.fullmatch(self._origins, origin):
            cause = f"pages from {origin[:200]} are refused; start the server with --allow-origin"
            raise RequestRefused(403, INPUT_ERROR, cause)
        if self.api_key is not None:
            key = request.headers.get("authorization", "").removeprefix("Bearer ")
            if not hmac.compare_digest(key.encode(), self.api_key.encode()):
                cause = "the Authorization header must have the API key"
                raise RequestRefused(401, INPUT_ERROR, cause)
        if (length := request.headers.get("content-length", "")).isdecimal():
            self._check_size(int(length))
        if self.is_closing or len(self._calls) >= self.limits.solves + self.limits.queue:
            raise RequestRefused(503, INTERNAL_ERROR, "the server is busy or closing; try again")

    def _check_size(self, size: int) -> None:
        """Raise `RequestRefused`, with status 413, if a body of `size` bytes is over the limit."""
        if size > self.limits.megabytes * 1e6:
            raise RequestRefused(413, _TOO_LARGE, f"the body is over {self.limits.megabytes:g} MB")

    async def _read_body(self, request: Request) -> bytes:
        """Return a request's body, or raise `RequestRefused` if it is too large or stalls.

        A body stalls if nothing arrives for `_UPLOAD_SECONDS`, or for half a second while the
        server is closing.
        """
        body, chunks, last_received = bytearray(), aiter(request.stream()), time.monotonic()
        while True:
            next_chunk = asyncio.ensure_future(anext(chunks, None))
            while not (await asyncio.wait([next_chunk], timeout=0.5))[0]:
                if self.is_closing or time.monotonic() - last_received > _UPLOAD_SECONDS:
                    next_chunk.cancel()
                    raise RequestRefused(408, INPUT_ERROR, "the body did not arrive in time")
            if (chunk := next_chunk.result()) is None:
                return bytes(body)
            self._check_size(len(body) + len(chunk))
            body += chunk
            last_received = time.monotonic()

    def _parse_body(self, body: bytes) -> tuple[VroomProblem, VroomOptions]:
        """Return the problem in a JSON body, and the server's options as the request changes them.

        Raise `RequestRefused` if it has more tasks or vehicles than the limits allow, and
        `InstanceError` if it is malformed.
        """
        document = load_json(body)
        sizes = Counter({key: len(value) for key, value in document.items() if type(value) is list})
        for noun, count, limit in (
            ("tasks", sizes["jobs"] + 2 * sizes["shipments"], self.limits.tasks),
            ("vehicles", sizes["vehicles"], self.limits.vehicles),
        ):
            if count > limit:
                cause = f"there are {count:,} {noun}; the limit is {limit:,}"
                raise RequestRefused(413, _TOO_LARGE, cause)
        return parse(document), _request_options(self.options, document.get("options"))


def _request_options(defaults: VroomOptions, requested: Any) -> VroomOptions:
    """Return the server's options, changed by the keys g, c, t, x and l of a request's "options".

    Threads and time limit cannot go above `defaults`. A t, x or l that is not a number is ignored.
    The keys mean geometry, plan mode, threads, exploration level and time limit in seconds.
    """
    requested = requested if isinstance(requested, dict) else {}

    def number(key: str, default: float, low: float, high: float) -> float:
        """Return the requested number clamped to `low` and `high`, or else the default."""
        value = requested.get(key)
        if isinstance(value, bool) or not isinstance(value, int | float):
            return default
        return min(max(value, low), high)

    return replace(
        defaults,
        has_geometry=requested.get("g", defaults.has_geometry) in (True, "true"),
        is_plan_mode=requested.get("c", defaults.is_plan_mode) in (True, "true"),
        threads=int(number("t", defaults.threads, 1, defaults.threads)),
        exploration=int(number("x", defaults.exploration, 0, 5)),
        time_limit=number("l", defaults.time_limit, 0, defaults.time_limit),
    )


async def _cancel_on_disconnect(request: Request, call: CallContext) -> None:
    """Wait until the client disconnects, and then cancel the work on its problem."""
    while (await request.receive())["type"] != "http.disconnect":
        pass
    call.cancel()


def _response(reply: Json, status: int | None = None) -> Response:
    """Return `reply` as a JSON response. By default, the status follows from its VROOM code.

    Status 503 also gets a Retry-After header.
    """
    status = status or _STATUS.get(reply["code"], 500)
    headers = {"Retry-After": str(_RETRY_SECONDS)} if status == 503 else None
    return Response(json.dumps(reply, separators=(",", ":")), status, headers, "application/json")
