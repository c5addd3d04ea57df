"""`filo2x serve`, as a process on loopback."""

import importlib.metadata  # noqa: F401 (openrouteservice uses it without importing it)
import json
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import polyline
import pytest
import urllib3

from tests.routers import flat_osrm
from tests.vroom.problems import line, town

pytest.importorskip("uvicorn")


@pytest.fixture
def serve(temporary_cache):
    """Return a function that starts a server, and gives its address and its process."""
    processes = []

    def start(flags="", router=None):
        command = [sys.executable, "-m", "filo2x", "serve", "--port", "0", *flags.split()]
        command += ["-a", "127.0.0.1", "-p", router.rpartition(":")[2]] if router else []
        processes.append(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        message = next(text for text in processes[-1].stderr if "listening" in text)
        return message.split()[-1], processes[-1]

    yield start
    for process in processes:
        process.kill()
        assert "Traceback" not in process.communicate()[1]


def post(url, problem, **headers):
    body = problem if isinstance(problem, bytes) else json.dumps(problem).encode()
    return urllib3.PoolManager().request("POST", url, body=body, headers=headers, retries=False)


def wait_until(holds):
    for _ in range(1200):
        if holds():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


def test_paths_options_and_bad_input(serve):
    url, _ = serve()
    assert url.startswith("http://127.0.0.1:")
    for path in ("/", "/optimization", "/optimization/", "/vroom/v0"):
        reply = post(url + path, line({}) | {"options": {"x": 0, "t": "many", "l": 1e300}})
        assert (reply.status, reply.json()["summary"]["cost"]) == (200, 1200)
    assert post(url, line({}) | {"options": {"c": True}}).json()["summary"]["unassigned"] == 1
    for value, is_on in (("yes", 1), ("1", 1), (1, 1), ("False", 0), ("0", 0), (0, 0), (None, 0)):
        reply = post(url, line({}) | {"options": {"c": value, "x": 0}})
        assert reply.json()["summary"]["unassigned"] == is_on
    assert "coordinates" in post(url, line({}) | {"options": {"g": "1"}}).json()["error"]
    for body in (b"", b"{", b"[]", b"\xff\xfe", b"[" * 10**6, b'{"jobs": 1e999}', line()):
        reply = post(url, body)
        assert (reply.status, reply.json()["code"]) == (400, 2)
    assert urllib3.request("GET", url + "/health").status == 200
    paths = urllib3.request("GET", url + "/openapi.json").json()["paths"]
    assert {"/", "/health"} <= set(paths)


def test_only_pages_of_this_machine_and_named_origins_are_answered(serve):
    url, _ = serve("--allow-origin https://Maps.example.com:443/")
    for origin in ("http://localhost:8080", "http://127.0.0.1", "https://maps.example.com"):
        reply = post(url, line({}), Origin=origin)
        assert (reply.status, reply.headers["Access-Control-Allow-Origin"]) == (200, origin)
    for origin in ("https://example.com", "http://localhost.example.com", "null"):
        reply = post(url, line({}), Origin=origin)
        assert reply.status == 403 and "--allow-origin" in reply.json()["error"]
        assert "Access-Control-Allow-Origin" not in reply.headers


def test_the_key_and_the_limits(serve):
    url, _ = serve("--api-key secret --max-tasks 2 --max-vehicles 1 --max-body 0.01")
    assert post(url, line({})).status == post(url, line({}), Authorization="other").status == 401
    assert post(url, line({}), Authorization="secret").status == 200
    for problem in (line({}, {}, {}), town(1, 2), line({"description": "x" * 10_000})):
        reply = post(url, problem, Authorization="Bearer secret")
        assert (reply.status, reply.json()["code"]) == (413, 4)


def test_a_body_that_would_swell_in_memory_is_refused_unparsed(serve):
    url, _ = serve()
    swollen = '{"note": "\\\\\\"\u2200", "jobs": [' + "{}," * 3_000_000 + "not JSON"
    wide = town(3000, 1) | {"vehicles": [{"id": 1, "start": [0, 0], "capacity": [1] * 1000}]}
    for body, noun in (
        (swollen.encode(), "lists and objects"),
        (swollen.encode("utf-16"), "lists and objects"),
        (wide, "amounts"),
    ):
        reply = post(url, body)
        assert reply.status == 413 and noun in reply.json()["error"]
    assert post(url, line({"description": '"[{' * 1000})).status == 200


def test_silent_uploads_take_no_place_and_do_not_outlast_sigterm(serve):
    url, process = serve("--max-solves 1 --max-queue 0")
    with ExitStack() as stack:
        for _ in range(34):
            client = socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2])))
            stack.enter_context(client)
            client.sendall(b"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 9999999\r\n\r\n{")
        assert urllib3.request("GET", url + "/health").status == post(url, line({})).status == 200
        process.terminate()
        assert process.wait(25) == 0


def test_as_many_problems_are_solved_at_once_as_max_solves_says(serve, mock):
    everyone = threading.Barrier(12, timeout=60)

    def when_all_have_asked(path, body):
        everyone.wait()
        return flat_osrm(path, body)

    url, _ = serve("--max-solves 12 -x 0", mock(when_all_have_asked)[0])
    with ThreadPoolExecutor(12) as pool:
        assert {reply.status for reply in pool.map(post, [url] * 12, [town(1, 1)] * 12)} == {200}


def test_a_burst_gets_right_answers_or_refusals(serve):
    url, _ = serve("--max-queue 4 -x 0")
    problems = [line({"service": seconds}) for seconds in range(50)]
    with ThreadPoolExecutor(50) as pool:
        replies = list(pool.map(post, [url] * 50, problems))
    for seconds, reply in enumerate(replies):
        if reply.status == 503:
            assert int(reply.headers["Retry-After"]) > 0
        else:
            assert reply.json()["summary"]["service"] == seconds
    assert any(reply.status == 200 for reply in replies)


def test_a_client_that_leaves_frees_its_solver(serve, mock):
    def never_enough(path, body):
        time.sleep(2)  # for each of 49 tiles
        return flat_osrm(path, body)

    router, asked = mock(never_enough)
    url, _ = serve("--max-solves 1 --max-queue 0", router)
    body = json.dumps(town(2500, 250)).encode()
    with socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2]))) as client:
        client.sendall(
            b"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: %d\r\n\r\n%b" % (len(body), body)
        )
        wait_until(lambda: asked)
        assert post(url, line({})).status == 503
        assert urllib3.request("GET", url + "/health", retries=False).status == 503
    wait_until(lambda: post(url, line({})).status == 200)
    assert len(asked) < 20


def test_sigterm_answers_running_requests(serve, mock):
    router, asked = mock(flat_osrm)
    url, process = serve(router=router)
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(post, url, town(390, 40))
        wait_until(lambda: asked)
        process.send_signal(signal.SIGTERM)
        assert coming.result().json()["summary"]["unassigned"] == 0
    assert process.wait() == 0


def test_the_openrouteservice_client_plans_a_day_on_real_roads(serve, monaco):
    ors = pytest.importorskip("openrouteservice")
    url, _ = serve("-x 1", monaco()[0])
    day = town(40, 4, 12)
    answer = ors.Client(base_url=url).optimization(
        jobs=[ors.optimization.Job(j["id"], j["location"], amount=[1]) for j in day["jobs"]],
        vehicles=[ors.optimization.Vehicle(**vehicle) for vehicle in day["vehicles"]],
        geometry=True,
    )
    assert (answer["summary"]["unassigned"], answer["summary"]["routes"]) == (0, 4)
    for route in answer["routes"]:
        assert route["distance"] > 1000
        assert len(polyline.decode(route["geometry"], geojson=True)) > 5 * len(route["steps"])
