"""This module requests JSON from a routing server, with retries and a cache on disk."""

import hashlib
import json
import threading
import time
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

import platformdirs
from urllib3 import Retry, exceptions

from filo2x.model.context import POLL_SECONDS, current_call
from filo2x.model.errors import RoutingError
from filo2x.model.notices import without_passwords
from filo2x.roads.connection import open_pool

TIMEOUT = 60.0  # seconds, for one request
BACKOFF = 0.5  # seconds before the second retry
LATE_SECONDS = 5.0  # after the call's deadline, a request that has taken this long is given up
_RETRIES = 2  # how often a failed request is sent again
_MAX_RETRY_AFTER = 60  # the longest wait, in seconds, that a Retry-After header can ask for
_CACHE_SECONDS = 7 * 24 * 3600  # how long a cached reply is used; the server's map may change
_MAX_REPLY_BYTES = 64 << 20  # no more than this is read of a reply


class RoutingClient:
    """A `RoutingClient` sends requests to one server. With `use_cache`, it can store replies."""

    def __init__(self, url: str, use_cache: bool) -> None:
        """Set up a client for the server at `url`. Raise if that is not an HTTP or HTTPS address.

        With `use_cache`, `save_cached` and `load_cached` keep replies on disk for a week; without
        it they do nothing. `open_pool` says how a password in `url` and a proxy are used.
        """
        self._cache = platformdirs.user_cache_path("filo2x") / "osrm" if use_cache else None
        retries = Retry(
            _RETRIES,
            allowed_methods=None,  # retry a POST too, since it changes nothing on the server
            status_forcelist=(429, 500, 502, 503, 504),
            backoff_factor=BACKOFF,
            retry_after_max=_MAX_RETRY_AFTER,
        )
        self._pool = open_pool(url, retries=retries, timeout=TIMEOUT)
        self.url = without_passwords(url).rstrip("/")  # safe to show

    def request(self, path: str, body: object = None) -> tuple[int, Any]:
        """Send a GET, or a POST if there is a `body`, and return the HTTP status and the JSON.

        If an error reply is not JSON, a short text takes its place. Raise `RoutingError` if every
        try fails, or if a successful reply is not JSON. The wait ends at once, with `Cancelled`, if
        the current call is cancelled. After its deadline, the wait is at most `LATE_SECONDS` long.
        """
        call, reply, sent = current_call(), Future[tuple[int, Any]](), time.perf_counter()

        def fetch() -> None:
            """Send the request, and store its reply or its error."""
            try:
                reply.set_result(self._exchange(path, body))
            except BaseException as error:
                reply.set_exception(error)

        call.poll()
        # A thread that waits on a socket cannot be stopped, so it is left to end by itself.
        thread = threading.Thread(target=fetch, name="filo2x-request", daemon=True)
        thread.start()
        while not wait([reply], POLL_SECONDS).done:
            call.poll()
            if call.is_over() and time.perf_counter() > sent + LATE_SECONDS:
                raise self.error("no answer within the time limit; allow more time")
        thread.join()
        return reply.result()

    def _exchange(self, path: str, body: object) -> tuple[int, Any]:
        """Send a request in this thread, with retries, and return the HTTP status and the JSON."""
        try:
            method, url = "GET" if body is None else "POST", f"{self.url}/{path}"
            response = self._pool.request(method, url, json=body, preload_content=False)
            data = response.read(_MAX_REPLY_BYTES)
            response.release_conn()
        except exceptions.HTTPError as error:
            cause = " ".join(str(getattr(error, "reason", error)).split())[-200:]
            raise self.error(f"no answer in {_RETRIES + 1} tries ({cause})") from None
        try:
            return response.status, json.loads(data)
        except (ValueError, RecursionError):
            if response.status == 200:
                raise self.error("its reply is not JSON") from None
            return response.status, f"HTTP status {response.status}"

    def error(self, cause: str) -> RoutingError:
        """Return an error whose message is `cause` after the server's address."""
        return RoutingError(f"{self.url}: {cause}")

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


def _is_fresh(file: Path) -> bool:
    """Return whether a cache file was written within the last week (`_CACHE_SECONDS`)."""
    return time.time() - file.stat().st_mtime < _CACHE_SECONDS
