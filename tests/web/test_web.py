"""The parts of a web server, around an application that echoes, on loopback."""

import socket
import threading
import time
from contextlib import ExitStack

import pytest
import urllib3

pytest.importorskip("uvicorn")

from starlette.responses import Response
from starlette.routing import Route

from filo2x.web import connections
from filo2x.web.application import BODIES_IN_FLIGHT, web_application
from filo2x.web.running import WebServer, listen, url_of

LIMIT = 4_000_000


async def echo(request):
    return Response(await request.body() * int(request.query_params.get("times", 1)))


class Site:
    """A running server, and clients of it that do not behave."""

    def __init__(self, stack):
        routes = [Route("/", echo, methods=["POST"])]
        app = web_application(routes, lambda status, cause: Response(cause, status), LIMIT)
        self.stack, self.server = stack, WebServer(app, lambda: None)
        listener = stack.enter_context(listen("127.0.0.1", 0))
        self.url, self.address = url_of(listener), listener.getsockname()
        self.thread = threading.Thread(target=self.server.run, args=([listener],))
        self.thread.start()

    def post(self, body=b"x", **headers):
        with urllib3.PoolManager() as pool:
            return pool.request("POST", self.url, body=body, headers=headers, retries=False)

    def connect(self, length=None, sent=0, times=1):
        """Return a client that announces a body of `length` bytes, and sends `sent` of them."""
        client = self.stack.enter_context(socket.socket())
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 16)
        client.settimeout(60)
        client.connect(self.address)
        client.sendall(b"POST /?times=%d HTTP/1.1\r\nHost: localhost\r\n" % times)
        if length is not None:
            client.sendall(b"Content-Length: %d\r\n\r\n%b" % (length, b"x" * sent))
        return client

    def stop(self):
        self.server.handle_exit(15, None)
        self.thread.join(60)
        assert not self.thread.is_alive()


@pytest.fixture
def site():
    with ExitStack() as stack:
        site = Site(stack)
        yield site
        site.stop()


def wait_until(holds):
    deadline = time.monotonic() + 60
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_private_application_answers_only_its_own_pages(site):
    assert site.post().data == site.post(Origin=site.url).data == b"x"
    for origin in ("http://localhost:1", "https://example.com", "null"):
        assert site.post(Origin=origin).status == 403
    for host in ("example.com", "localhost.example.com", "127.0.0.1.example.com"):
        assert site.post(Host=host).status == 403
        assert site.post(Host=host, Origin=f"http://{host}").status == 403


def test_a_body_is_bounded_whether_or_not_its_length_is_announced(site):
    assert site.post(b"x" * LIMIT).data == b"x" * LIMIT
    assert site.post(b"x" * (LIMIT + 1)).status == 413
    assert site.post(iter([b"x" * LIMIT, b"x"])).status == 413
    assert b" 413 " in site.connect(10**15).recv(100)


def test_silent_uploads_take_no_room(site):
    for _ in range(40):
        site.connect(LIMIT)
    assert site.post(b"x" * LIMIT).status == 200


@pytest.mark.parametrize("kind", ["stalled uploads", "an unread answer"])
def test_bytes_in_flight_are_bounded_but_a_small_request_has_room(site, kind):
    if kind == "stalled uploads":
        clients = [site.connect(LIMIT, LIMIT - 1) for _ in range(BODIES_IN_FLIGHT)]
    else:
        clients = [site.connect(1, 1, times=BODIES_IN_FLIGHT * LIMIT)]
    wait_until(lambda: site.post(b"x" * 300_000).status == 503)
    assert site.post(iter([b"x" * 300_000])).status == 503
    assert site.post().status == 200
    for client in clients:
        client.close()
    wait_until(lambda: site.post(b"x" * LIMIT).status == 200)


def test_slow_clients_are_disconnected_but_a_steady_one_is_not(site, monkeypatch):
    monkeypatch.setattr(connections, "PACE_SECONDS", 2)
    no_headers, trickle = site.connect(), site.connect(LIMIT, 10)
    site.connect(1, 1, times=LIMIT)  # It never reads.
    steady = site.connect(LIMIT)
    for step in range(40):
        steady.sendall(b"x" * (LIMIT // 40))
        if step < 10:
            trickle.sendall(b"x")
        time.sleep(0.1)
    assert b" 200 " in steady.recv(100)
    assert b" 408 " in trickle.recv(100) and no_headers.recv(100) == b""
    wait_until(lambda: not site.server.server_state.connections)


def test_a_new_client_displaces_one_of_too_many_slow_ones(site, monkeypatch):
    monkeypatch.setattr(connections, "MAX_WAITED_FOR", 5)
    for _ in range(20):
        site.connect()
    assert site.post().status == 200
    assert len(site.server.server_state.connections) <= 5


def test_no_client_keeps_a_closing_server_alive(site, monkeypatch):
    monkeypatch.setattr(connections, "PACE_SECONDS", 1000)
    monkeypatch.setattr(connections, "CLOSING_SECONDS", 1)
    site.connect()
    site.connect(LIMIT, 10)
    assert b" 200 " in site.connect(1, 1, times=LIMIT).recv(100)
    site.stop()
