"""This module closes the connections of clients that keep the server waiting."""

import asyncio
from operator import attrgetter
from typing import cast

from uvicorn.protocols.http.h11_impl import H11Protocol

# A client is too slow if it sends or reads fewer than PACE_BYTES in PACE_SECONDS.
PACE_BYTES = 100_000
PACE_SECONDS = 30
CLOSING_SECONDS = 3  # how long a server that is closing waits for a client, however fast
MAX_WAITED_FOR = 500  # the most clients to wait for; a process may usually open 1,024 files
_TIMEOUT_REPLY = b"HTTP/1.1 408 Request Timeout\r\nConnection: close\r\nContent-Length: 0\r\n\r\n"


class PacedConnection(H11Protocol):
    """A `PacedConnection` is an HTTP connection that is closed if its client is too slow.

    uvicorn alone would wait for ever for a request's headers, and for a client to read its answer.
    """

    _is_closing = False  # whether the server is closing
    _seconds_waited = 0  # since the client last made enough progress
    _bytes_moved = 0  # what the client has sent or read in those seconds
    _bytes_unread = 0  # what was left to send at the last check

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        """Start to check the client's pace. If too many are waited for, give up the oldest."""
        others = cast(set[PacedConnection], self.connections)
        waited_for = list(filter(PacedConnection._is_clients_turn, others))
        if len(waited_for) >= MAX_WAITED_FOR:
            min(waited_for, key=attrgetter("_opened_at")).give_up()
        super().connection_made(transport)
        self._opened_at = self.loop.time()
        self._timer = self.loop.call_later(1, self._check_pace)

    def connection_lost(self, exc: Exception | None) -> None:
        """Stop checking the client's pace."""
        self._timer.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        """Count the bytes that have arrived, and parse them."""
        self._bytes_moved += len(data)
        super().data_received(data)

    def on_response_complete(self) -> None:
        """Start a new wait, for the client to read the answer and to send its next request."""
        self._seconds_waited = self._bytes_moved = 0
        super().on_response_complete()

    def shutdown(self) -> None:
        """Give the client `CLOSING_SECONDS` from now on, because the server is closing."""
        self._is_closing, self._seconds_waited = True, 0
        super().shutdown()

    def give_up(self) -> None:
        """Close the connection at once. A request that has no answer yet gets status 408."""
        if self.cycle is not None and not self.cycle.response_started:
            self.transport.write(_TIMEOUT_REPLY)
        self.connections.discard(self)
        self.transport.abort()

    def _is_clients_turn(self) -> bool:
        """Return whether the server waits for the client to send a request or to read an answer."""
        if self.cycle is None or self.cycle.response_complete:
            return True
        # `more_body` stays true until the request's last byte has arrived.
        is_sending = self.cycle.more_body and not self.flow.read_paused
        return is_sending or self.transport.get_write_buffer_size() > 0

    def _check_pace(self) -> None:
        """Close the connection if the client is too slow, or else check again in a second.

        This counts its own calls instead of reading a clock, so that time in which the server was
        too busy to read is not held against the client.
        """
        unread = self.transport.get_write_buffer_size()
        self._bytes_moved += max(0, self._bytes_unread - unread)
        self._bytes_unread = unread
        self._seconds_waited += 1
        has_kept_pace = self._bytes_moved >= PACE_BYTES and not self._is_closing
        if has_kept_pace or not self._is_clients_turn():
            self._seconds_waited = self._bytes_moved = 0
        if self._seconds_waited > (CLOSING_SECONDS if self._is_closing else PACE_SECONDS):
            self.give_up()
        else:
            self._timer = self.loop.call_later(1, self._check_pace)
