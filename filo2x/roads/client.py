"""This module requests JSON from a routing server, with retries and a cache on disk."""

import hashlib
import json
import re
import threading
import time
from collections.abc import Mapping
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import platformdirs
from urllib3 import Retry, exceptions

from filo2x.model.context import POLL_SECONDS, current_call
from filo2x.model.errors import RoutingError
from filo2x.model.notices import without_passwords
from filo2x.roads.connection import open_pool, secrets_of

TIMEOUT = 60.0  # seconds, for one request
BACKOFF = 0.5  # seconds before the second try; each further pause is twice as long
LATE_SECONDS = 5.0  # after the call's deadline, a request that has taken this long is given up
_TRIES = 3  # how often a request is sent that gets no answer, or a status in `_SERVER_ERRORS`
_SERVER_ERRORS = (500, 502, 503, 504)
_RATE_LIMIT_TRIES = 8  # the same for status 429; the pauses outlast a quota of a minute
_MAX_RETRY_AFTER = 60  # the longest wait, in seconds, that a Retry-After header can ask for
_CACHE_SECONDS = 7 * 24 * 3600  # how long a cached reply is used; the server's map may change
_MAX_REPLY_BYTES = 64 << 20  # no more than this is read of a reply


class _Reply(NamedTuple):
    """A `_Reply` is the outcome of one try of a request."""

    status: int  # the HTTP status, or 0 if no whole answer has arrived
    content: Any  # the JSON; or the text of an error that is not JSON; or why there is no answer
    retry_after: float | None = None  # the seconds that the server asks the client to wait


class RoutingClient:
    """A `RoutingClient` sends requests to one server. With `use_cache`, it can store replies."""

    def __init__(self, url: str, use_cache: bool, headers: Mapping[str, str]) -> None:
        """Set up a client for the server at `url`. Raise if that is not an HTTP or HTTPS address.

        With `use_cache`, `save_cached` and `load_cached` keep replies on disk for a week; without
        it they do nothing. `open_pool` says how `headers`, a password and a proxy are used.
        """
        self._cache = platformdirs.user_cache_path("filo2x") / "osrm" if use_cache else None
        self._pool = open_pool(url, headers, TIMEOUT)
        self._secrets = secrets_of(self._pool, url)
        self.url = without_passwords(url).rstrip("/")  # safe to show

    def request(self, path: str, body: object = None) -> tuple[int, Any]:
        """Send a GET, or a POST if there is a `body`, and return the HTTP status and the JSON.

        If an error reply is not JSON, its text takes its place. A failure that may pass is tried
        again after a pause, unless the current call has no time for that. Raise `RoutingError` if
        no try is answered, or if a successful reply is not JSON, and `Cancelled` after a cancel.
        """
        began, tries = time.perf_counter(), 0
        while True:
            reply, tries = self._try(path, body, began), tries + 1
            may_pass = reply.status in (0, 429, *_SERVER_ERRORS)
            if not may_pass or tries >= (_RATE_LIMIT_TRIES if reply.status == 429 else _TRIES):
                break
            if not _pause(reply.retry_after or BACKOFF * 2 ** (tries - 1), began):
                break
        if reply.status == 0:
            count = "1 try" if tries == 1 else f"{tries} tries"
            raise self.error(f"no answer in {count} ({self.quote(reply.content)})")
        return reply.status, reply.content

    def _try(self, path: str, body: object, began: float) -> _Reply:
        """Send a request once, and wait for its reply for as long as the current call allows."""
        reply = Future[_Reply]()

        def fetch() -> None:
            """Send the request, and store its reply or its error."""
            try:
                reply.set_result(self._exchange(path, body))
            except BaseException as error:
                reply.set_exception(error)

        current_call().poll()
        # A thread that waits on a socket cannot be stopped, so it is left to end by itself.
        thread = threading.Thread(target=fetch, name="filo2x-request", daemon=True)
        thread.start()
        while not wait([reply], POLL_SECONDS).done:
            if seconds_left(began) < 0:
                raise self.error("no answer within the time limit; allow more time")
        thread.join()
        return reply.result()

    def _exchange(self, path: str, body: object) -> _Reply:
        """Send a request in this thread, and return its reply."""
        try:
            method, url = "GET" if body is None else "POST", f"{self.url}/{path}"
            response = self._pool.request(method, url, json=body, preload_content=False)
            data = response.read(_MAX_REPLY_BYTES)
            response.release_conn()
        except exceptions.HTTPError as error:
            return _Reply(0, str(getattr(error, "reason", error))[-200:])
        try:
            content = json.loads(data)
        except (ValueError, RecursionError):
            if response.status != 200:
                content = re.sub(r"<[^<>]*>", " ", data[:10_000].decode(errors="replace"))
            elif data.lstrip()[:1] in (b"", b"{"):
                return _Reply(0, "its reply is cut off, and so is not JSON")
            else:
                raise self.error("its reply is not JSON") from None
        return _Reply(response.status, content, _retry_after(response.headers))

    def error(self, cause: str) -> RoutingError:
        """Return an error whose message is `cause` after the server's address."""
        return RoutingError(f"{self.url}: {cause}")

    def quote(self, text: str) -> str:
        """Return a server's text as one short line, without any key or password that it repeats."""
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return " ".join(text.split())[:300]

    def load_cached(self, path: str, body: object) -> Any:
        """Return the cached reply to a request, or None if it is missing, expired or damaged."""
        with suppress(OSError, ValueError):
            if (file := self._cache_file(path, body)) and _is_fresh(file):
                return json.loads(file.read_bytes())
        return None

    def save_cached(self, path: str, body: object, reply: Any) -> None:
        """Write the reply to a request to the cache, if there is one. A failed write is ignored."""
        with suppress(OSError):
            if file := self._cache_file(path, body):
                file.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
                file.write_text(json.dumps(reply))

    def prune_cache(self) -> None:
        """Delete the cached replies that have expired."""
        if self._cache is None:
            return
        for file in self._cache.glob("?" * 64):  # the names are SHA-256 digests
            with suppress(OSError):
                if not _is_fresh(file):
                    file.unlink()

    def _cache_file(self, path: str, body: object) -> Path | None:
        """Return the path for a request's cached reply, or None if the cache is off."""
        key = hashlib.sha256(f"{self.url}/{path} {body}".encode()).hexdigest()
        return self._cache / key if self._cache else None


def seconds_left(began: float) -> float:
    """Return how much longer a query may take that `began` at this `perf_counter` time.

    It may go on until the current call's deadline, and in any case for `LATE_SECONDS`. Raise
    `Cancelled` if that call is cancelled.
    """
    call = current_call()
    call.poll()
    return max(call.deadline, began + LATE_SECONDS) - time.perf_counter()


def _pause(seconds: float, began: float) -> bool:
    """Wait for `seconds` and return True, or return False once the query has too few left."""
    end = time.perf_counter() + seconds
    while (remaining := end - time.perf_counter()) > 0:
        if remaining > seconds_left(began):
            return False
        time.sleep(min(remaining, POLL_SECONDS))
    return True


def _retry_after(headers: Mapping[str, str]) -> float | None:
    """Return the seconds that a Retry-After header asks for, or None if there is no valid one."""
    text = headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+\.?[0-9]*", text):  # Servers send fractions, which urllib3 refuses.
        return min(float(text), _MAX_RETRY_AFTER)
    with suppress(exceptions.InvalidHeader, ValueError, OverflowError):
        return min(Retry().parse_retry_after(text), _MAX_RETRY_AFTER)
    return None


def _is_fresh(file: Path) -> bool:
    """Return whether a cache file was written within the last week (`_CACHE_SECONDS`)."""
    return time.time() - file.stat().st_mtime < _CACHE_SECONDS
