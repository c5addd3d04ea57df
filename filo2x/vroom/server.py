"""This module serves the HTTP protocol of vroom-express."""

import asyncio
import hmac
import json
import threading
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from importlib.resources import files
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from filo2x.model.context import CallContext, Cancelled
from filo2x.model.notices import logger
from filo2x.search.background import BackgroundCall
from filo2x.vroom.answering import INPUT_ERROR, INTERNAL_ERROR, answer, error_answer
from filo2x.vroom.format.answer import Json
from filo2x.vroom.format.fields import JsonObject, TooLarge, load_json
from filo2x.vroom.format.parsing import parse
from filo2x.vroom.format.problem import VroomProblem
from filo2x.vroom.options import VroomOptions
from filo2x.web.application import SMALL_BODY_BYTES, web_application

PATHS = ("/", "/optimization", "/optimization/", "/vroom/v0")  # where problems are posted
_TOO_LARGE = 4  # vroom-express's error code for a problem over the limits
_STATUS = {0: 200, INPUT_ERROR: 400, _TOO_LARGE: 413}  # the HTTP status for each code; else 500
_CODES = {413: _TOO_LARGE, 503: INTERNAL_ERROR}  # the code for each refusal's status; else 2
_RETRY_SECONDS = 2  # how long a busy server asks a client to wait
_OFF = ("", "0", "false", "no", "off")  # the texts that turn an option off


@dataclass(frozen=True, kw_only=True)
class ServerLimits:
    """A `ServerLimits` holds the largest request and the most requests that the server accepts."""

    megabytes: float  # the size of a request's body
    tasks: int  # the tasks in a problem; a shipment counts as two
    vehicles: int  # the vehicles in a problem
    solves: int  # how many problems are solved at one time
    queue: int  # how many further requests may wait

    @property
    def containers(self) -> int:
        """Return the most JSON lists and objects in a request, and the most amounts.

        Each may take over twenty times its bytes in memory, so `megabytes` is too weak a bound.
        """
        return 20 * (self.tasks + self.vehicles) + 100_000  # the last are for rows of matrices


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
        self.is_closing = False
        self._calls: set[CallContext] = set()  # one for each problem that waits or is solved
        self._solvers = asyncio.Semaphore(limits.solves)
        self._parsing = threading.Lock()  # held while a large body is parsed, when memory peaks
        description = files(__package__).joinpath("openapi.json").read_bytes()
        routes = [Route(path, self._solve, methods=["POST"]) for path in PATHS]
        routes.append(Route("/health", self._health))
        routes.append(Route("/openapi.json", Response(description, media_type="application/json")))
        self.app = web_application(routes, _refusal, limits.megabytes * 1e6, origins)

    def close(self) -> None:
        """Refuse new requests, and make the admitted ones return their best plans so far."""
        self.is_closing = True
        for call in list(self._calls):
            call.wrap_up()

    def _check_room(self) -> None:
        """Raise `HTTPException` if the server is closing, or its solvers and queue are full."""
        if self.is_closing or len(self._calls) >= self.limits.solves + self.limits.queue:
            raise HTTPException(503, "the server is busy or closing; try again")

    def _check_key(self, request: Request) -> None:
        """Raise `HTTPException` if the server has an API key, and the request does not."""
        key = request.headers.get("authorization", "").removeprefix("Bearer ")
        if self.api_key and not hmac.compare_digest(key.encode(), self.api_key.encode()):
            raise HTTPException(401, "the Authorization header must have the API key")

    async def _health(self, request: Request) -> Response:
        """Answer with status 200 if the server would accept a problem now, and else with 503."""
        self._check_room()
        return Response()

    async def _solve(self, request: Request) -> Response:
        """Answer a posted problem with its solution, or with an error in VROOM's format.

        The request takes a place in the queue once its whole body has arrived. That body is parsed
        only when a solver is free, since it then takes many times its size in memory. If the client
        disconnects, the request leaves the queue, or its work is cancelled.
        """
        self._check_key(request)
        self._check_room()
        body = await request.body()
        self._check_room()
        call = CallContext()
        self._calls.add(call)
        turn = asyncio.create_task(self._solvers.acquire())
        watcher = asyncio.create_task(_cancel_on_disconnect(request, call))
        try:
            await asyncio.wait([turn, watcher], return_when=asyncio.FIRST_COMPLETED)
            if watcher.done():
                raise ClientDisconnect
            return await BackgroundCall(call, lambda: self._answer(body, call))
        finally:
            watcher.cancel()
            if not turn.cancel():  # It is too late to cancel, so the request has a solver.
                self._solvers.release()
            self._calls.discard(call)

    def _answer(self, body: bytes, call: CallContext) -> Response:
        """Parse and solve the problem in a body, and return its answer or its error."""
        try:
            with self._parsing if len(body) > SMALL_BODY_BYTES else nullcontext():
                call.poll()
                call.started = time.perf_counter()  # The wait for a turn does not count.
                problem, options = self._parse_body(body)
            return _response(answer(problem, options, call))
        except Cancelled:
            return Response(status_code=499)  # The client has gone.
        except TooLarge as error:
            return _refusal(413, str(error))
        except Exception as error:
            if (reply := error_answer(error))["code"] == INTERNAL_ERROR:
                logger.warning("a request failed: %s", reply["error"])
            return _response(reply)

    def _parse_body(self, body: bytes) -> tuple[VroomProblem, VroomOptions]:
        """Return the problem in a JSON body, and the server's options as the request changes them.

        Raise `TooLarge` if it is over the limits, and `InstanceError` if it is malformed.
        """
        document = load_json(body, self.limits.containers)
        sizes = Counter({key: len(value) for key, value in document.items() if type(value) is list})
        tasks = sizes["jobs"] + 2 * sizes["shipments"]
        first = document["vehicles"][0] if sizes["vehicles"] else {}
        dimensions = len(JsonObject(first, "each vehicle").items("capacity"))
        for noun, count, limit in (
            ("tasks", tasks, self.limits.tasks),
            ("vehicles", sizes["vehicles"], self.limits.vehicles),
            # A task has an amount in each dimension, even if the JSON leaves it out.
            ("amounts (tasks times load dimensions)", tasks * dimensions, self.limits.containers),
        ):
            if count > limit:
                raise TooLarge(f"there are {count:,} {noun}; the limit is {limit:,}")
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

    def is_on(key: str, default: bool) -> bool:
        """Return whether a switch is on. Any value turns it on, unless it is empty or means no."""
        value = requested.get(key, default)
        return value.strip().lower() not in _OFF if isinstance(value, str) else bool(value)

    return replace(
        defaults,
        has_geometry=is_on("g", defaults.has_geometry),
        is_plan_mode=is_on("c", defaults.is_plan_mode),
        threads=int(number("t", defaults.threads, 1, defaults.threads)),
        exploration=int(number("x", defaults.exploration, 0, 5)),
        time_limit=number("l", defaults.time_limit, 0, defaults.time_limit),
    )


async def _cancel_on_disconnect(request: Request, call: CallContext) -> None:
    """Wait until the client disconnects, and then cancel the work on its problem."""
    while (await request.receive())["type"] != "http.disconnect":
        pass
    call.cancel()


def _refusal(status: int, cause: str) -> Response:
    """Return the response that refuses a request with an HTTP status, in VROOM's format."""
    return _response({"code": _CODES.get(status, INPUT_ERROR), "error": cause}, status)


def _response(reply: Json, status: int | None = None) -> Response:
    """Return `reply` as a JSON response. By default, the status follows from its VROOM code.

    Status 503 also gets a Retry-After header.
    """
    status = status or _STATUS.get(reply["code"], 500)
    headers = {"Retry-After": str(_RETRY_SECONDS)} if status == 503 else None
    return Response(json.dumps(reply, separators=(",", ":")), status, headers, "application/json")
