"""The protocol of vroom-express, over HTTP."""

import asyncio
import hmac
import json
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.resources import files
from typing import Any

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from filo2x.model.notices import logger
from filo2x.vroom.answering import INPUT_ERROR, INTERNAL_ERROR, answer, failure
from filo2x.vroom.cancel import Abandoned, Halt
from filo2x.vroom.format.answer import Json
from filo2x.vroom.format.fields import load
from filo2x.vroom.format.parsing import parse
from filo2x.vroom.format.problem import Problem
from filo2x.vroom.options import Options

PATHS = ("/", "/optimization", "/optimization/", "/vroom/v0")
_TOO_LARGE = 4  # vroom-express's own code
_STATUS = {0: 200, INPUT_ERROR: 400, _TOO_LARGE: 413}
_RETRY_SECONDS = 2
_UPLOAD_SECONDS = 60  # that a client may be silent, while it sends a body


@dataclass(frozen=True, kw_only=True)
class Limits:
    megabytes: float
    tasks: int
    vehicles: int
    solves: int  # at one time
    queue: int  # further requests that may wait


class Refusal(Exception):
    def __init__(self, status: int, code: int, cause: str) -> None:
        headers = {"Retry-After": str(_RETRY_SECONDS)} if status == 503 else None
        self.response = _response({"code": code, "error": cause}, status, headers)


class Service:
    """`options` are the defaults, and their threads and their limit are the most allowed."""

    def __init__(self, options: Options, limits: Limits, api_key: str | None) -> None:
        self.options = options
        self.limits = limits
        self.api_key = api_key
        self.is_closing = False
        self._halts: set[Halt] = set()  # of the requests that are taken in
        self._solvers = asyncio.Semaphore(limits.solves)
        description = files(__package__).joinpath("openapi.json").read_bytes()
        routes = [Route(path, self._solve, methods=["POST"]) for path in PATHS]
        routes.append(Route("/health", self._health))
        routes.append(Route("/openapi.json", Response(description, media_type="application/json")))
        cors = Middleware(
            CORSMiddleware, allow_origins=["*"], allow_methods=["*"], allow_headers=["*"]
        )
        self.app = Starlette(routes=routes, middleware=[cors])

    def close(self) -> None:
        """Take in no more, and answer all with their best plans so far."""
        self.is_closing = True
        for halt in list(self._halts):
            halt.hurry()

    async def _health(self, request: Request) -> Response:
        return Response(status_code=503 if self.is_closing else 200)

    async def _solve(self, request: Request) -> Response:
        halt = Halt()
        try:
            self._admit(request)
            self._halts.add(halt)
            problem, options = await asyncio.to_thread(self._read, await self._body(request))
            watcher = asyncio.create_task(_abandon_if_left(request, halt))
            try:
                async with self._solvers:
                    halt.poll()
                    return await asyncio.to_thread(_answer, problem, options, halt)
            finally:
                watcher.cancel()
        except Refusal as refusal:
            return refusal.response
        except (Abandoned, ClientDisconnect):
            return Response(status_code=499)
        except Exception as error:
            if (reply := failure(error))["code"] == INTERNAL_ERROR:
                logger.warning("a request failed: %s", reply["error"])
            return _response(reply)
        finally:
            self._halts.discard(halt)

    def _admit(self, request: Request) -> None:
        if self.api_key is not None:
            key = request.headers.get("authorization", "").removeprefix("Bearer ")
            if not hmac.compare_digest(key.encode(), self.api_key.encode()):
                raise Refusal(401, INPUT_ERROR, "the Authorization header must have the API key")
        if (length := request.headers.get("content-length", "")).isdecimal():
            self._check_size(int(length))
        if self.is_closing or len(self._halts) >= self.limits.solves + self.limits.queue:
            raise Refusal(503, INTERNAL_ERROR, "the server is busy or closing; try again")

    def _check_size(self, size: int) -> None:
        if size > self.limits.megabytes * 1e6:
            raise Refusal(413, _TOO_LARGE, f"the body is over {self.limits.megabytes:g} MB")

    async def _body(self, request: Request) -> bytes:
        body, chunks, heard = bytearray(), aiter(request.stream()), time.monotonic()
        while True:
            coming = asyncio.ensure_future(anext(chunks, None))
            while not (await asyncio.wait([coming], timeout=0.5))[0]:
                if self.is_closing or time.monotonic() - heard > _UPLOAD_SECONDS:
                    coming.cancel()
                    raise Refusal(408, INPUT_ERROR, "the body did not arrive in time")
            if (chunk := coming.result()) is None:
                return bytes(body)
            self._check_size(len(body) + len(chunk))
            body += chunk
            heard = time.monotonic()

    def _read(self, body: bytes) -> tuple[Problem, Options]:
        document = load(body)
        jobs, shipments, vehicles = (
            len(own) if isinstance(own := document.get(key), list) else 0
            for key in ("jobs", "shipments", "vehicles")
        )
        for noun, count, most in (
            ("tasks", jobs + 2 * shipments, self.limits.tasks),
            ("vehicles", vehicles, self.limits.vehicles),
        ):
            if count > most:
                raise Refusal(413, _TOO_LARGE, f"there are {count:,} {noun}; the limit is {most:,}")
        asked = document.get("options")
        return parse(document), _within(self.options, asked if isinstance(asked, dict) else {})


def _within(most: Options, asked: Mapping[str, Any]) -> Options:
    """Return the server's options with a request's. A number that is none is ignored."""

    def number(key: str, default: float, least: float, limit: float) -> float:
        given = asked.get(key)
        if isinstance(given, bool) or not isinstance(given, int | float):
            return default
        return min(max(given, least), limit)

    return replace(
        most,
        has_geometry=asked.get("g", most.has_geometry) in (True, "true"),
        keeps_steps=asked.get("c", most.keeps_steps) in (True, "true"),
        threads=int(number("t", most.threads, 1, most.threads)),
        exploration=int(number("x", most.exploration, 0, 5)),
        limit=number("l", most.limit, 0, most.limit),
    )


def _answer(problem: Problem, options: Options, halt: Halt) -> Response:
    return _response(answer(problem, options, time.perf_counter(), halt))


async def _abandon_if_left(request: Request, halt: Halt) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
    halt.abandon()


def _response(
    reply: Json, status: int | None = None, headers: Mapping[str, str] | None = None
) -> Response:
    status = status or _STATUS.get(reply["code"], 500)
    return Response(json.dumps(reply, separators=(",", ":")), status, headers, "application/json")
