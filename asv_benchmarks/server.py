"""This module declares the load benchmark of `filo2x serve`, which runs on the loopback address."""

import json
import re
import socket
import subprocess
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from asv_benchmarks.runner import Benchmark, Figures, Filter
from asv_benchmarks.solvers import FILO2X
from asv_benchmarks.tables import Column

CLIENTS, BODY_BYTES = 34, 32_000_000
TIMEOUT = 120  # the most seconds that a client waits for anything
# How many bytes of its body each kind of slow client sends before it falls silent.
SLOW = {"silent": 0, "stalled halfway": BODY_BYTES // 2, "stalled at the end": BODY_BYTES - 1}
LOADS = ("matrices", "empty objects", "small objects", *SLOW)


def problem(places: int, jobs: int) -> bytes:
    """Return a problem in VROOM's JSON, whose matrix has five bytes for each pair of places."""
    matrix = np.random.default_rng(0).integers(1000, 10_000, (places, places)).tolist()
    vehicles = [{"id": i, "start_index": 0, "capacity": [20]} for i in range(jobs // 20 + 1)]
    tasks = [{"id": i, "location_index": i + 1, "delivery": [1]} for i in range(jobs)]
    document = {"vehicles": vehicles, "jobs": tasks, "matrix": matrix}
    return json.dumps(document, separators=(",", ":")).encode()


def body_of(load: str) -> bytes:
    """Return the `BODY_BYTES` bytes that each client of a load sends."""
    if load == "matrices":
        return problem(2500, 2499).ljust(BODY_BYTES)
    # The small objects are about the costliest JSON that stays within the server's limits.
    item = b'{"a":"bc"},"d0",' if load == "small objects" else b"{},"
    return (b'{"other":[' + item * (BODY_BYTES // len(item) - 10) + b"0]}").ljust(BODY_BYTES)


def send(client: socket.socket, body: bytes, count: int) -> None:
    """Post a body, but send only its first `count` bytes."""
    client.sendall(b"POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n" % len(body))
    with suppress(ConnectionError):  # The server may have refused the request already.
        client.sendall(memoryview(body)[:count])


def status_of(client: socket.socket) -> int:
    """Wait for the answer to a request, and return its HTTP status."""
    return int(client.recv(100).split()[1])


class ServerLoad(Benchmark):
    """Send `filo2x serve --max-body 32 -l 2` 34 large or slow requests at once, and a small one.

    The small request follows when the large ones are sent. The server then gets SIGTERM, while the
    slow clients are still connected.
    """

    options = (Filter("--loads", "what the clients send", LOADS, nargs="+", choices=LOADS),)
    default_seeds, rows = None, "case"
    columns = (
        Column("peak memory, MB", "peak_mb", "d", max),
        Column("statuses of the 34", "statuses", "s", max),
        Column("status of the small one", "small_status", "d", max),
        Column("its seconds", "small_seconds", ".1f"),
        Column("seconds to exit", "exit_seconds", ".1f"),
    )

    def set_up(self) -> None:
        """Take the chosen loads as the cases."""
        self.cases = self.args.loads

    def measure(self, load: str, _: str, seed: int) -> Figures:
        """Start a server, put one load on it, and stop it."""
        command = [*FILO2X, "serve", "--port=0", f"--max-body={BODY_BYTES / 1e6}", "-l", "2"]
        body, small = body_of(load), problem(3, 2)
        with ExitStack() as stack:
            server = stack.enter_context(subprocess.Popen(command, stderr=subprocess.PIPE))
            stack.callback(server.kill)
            lines = (line for line in server.stderr or () if b"listening" in line)
            address = "127.0.0.1", int(next(lines).rpartition(b":")[2])

            def connect() -> socket.socket:
                """Return a new connection to the server."""
                return stack.enter_context(socket.create_connection(address, TIMEOUT))

            clients = [connect() for _ in range(CLIENTS)]
            with ThreadPoolExecutor(CLIENTS) as pool:
                count = SLOW.get(load, BODY_BYTES)
                list(pool.map(lambda client: send(client, body, count), clients))
            began, small_client = time.perf_counter(), connect()
            send(small_client, small, len(small))
            figures: Figures = {"small_status": status_of(small_client)}
            figures["small_seconds"] = time.perf_counter() - began
            statuses = Counter(map(status_of, () if load in SLOW else clients))
            figures["statuses"] = ", ".join(f"{n} of {s}" for s, n in sorted(statuses.items()))
            memory = Path(f"/proc/{server.pid}/status").read_text()
            figures["peak_mb"] = int(re.findall(r"VmHWM:\s*(\d+)", memory)[0]) // 1024
            began = time.perf_counter()
            server.terminate()
            server.wait(TIMEOUT)
            return figures | {"exit_seconds": time.perf_counter() - began}
