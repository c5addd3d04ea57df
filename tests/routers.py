"""Fixtures that start routing servers on loopback: a real OSRM, and mocks."""

import json
import math
import os
import shutil
import socket
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import pairwise
from urllib.parse import parse_qs, urlsplit

import polyline
import pytest

from filo2x.maps.programs import osrm_home
from filo2x.roads import client
from tests.support import ROOT


@pytest.fixture
def temporary_cache(monkeypatch, tmp_path):
    """Give the test an empty cache of road data and no pauses before retries; return its path."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(client, "BACKOFF", 0.0)
    return tmp_path / "cache" / "filo2x" / "osrm"


@pytest.fixture
def town(monkeypatch, tmp_path_factory):
    """Return the path of the sample town's map. Tests share a cache, so that it is built once."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "shared cache"))
    return ROOT / "instances" / "town.osm.pbf"


@pytest.fixture(scope="module")
def monaco(tmp_path_factory):
    """Return a function that starts OSRM with a table size limit, and gives its URL and process."""
    if not os.environ.get("FILO2X_MAP"):
        pytest.skip("FILO2X_MAP is not set; see docs/development.md")
    home, folder, servers = osrm_home(), tmp_path_factory.mktemp("map"), []
    shutil.copyfile(os.environ["FILO2X_MAP"], folder / "map.osm.pbf")
    profile = home / "share" / "profiles" / "car.lua"
    for words in (["osrm-extract", "-p", profile, "map.osm.pbf"], ["osrm-contract", "map.osrm"]):
        subprocess.run(
            [home / "bin" / words[0], *words[1:]], cwd=folder, check=True, capture_output=True
        )

    def start(limit=100):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        words = [home / "bin" / "osrm-routed", "-i", "127.0.0.1", "-p", str(port), "-t", "1"]
        words += ["--max-table-size", str(limit), "map.osrm"]
        servers.append(subprocess.Popen(words, cwd=folder, stdout=subprocess.DEVNULL))
        for _ in range(200):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    return f"http://127.0.0.1:{port}", servers[-1]
            time.sleep(0.05)
        pytest.fail("the server did not start")

    yield start
    for server in servers:
        server.kill()
        server.wait()


@pytest.fixture
def mock(temporary_cache):
    """Return a function that starts a mock server, and gives its URL and the requests it gets.

    The server sends the given replies in turn, and then repeats the last. A reply is a status, a
    text and perhaps headers; or a function that returns those for a path and a body; or None for no
    answer.
    """
    servers = []

    def start(*replies):
        asked = []

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                self.body = json.loads(
                    self.rfile.read(int(self.headers["Content-Length"] or 0)) or "0"
                )
                asked.append(self)
                if (reply := replies[min(len(asked), len(replies)) - 1]) is None:
                    time.sleep(0.5)
                    return
                status, text, *headers = reply(self.path, self.body) if callable(reply) else reply
                self.send_response(status)
                for header in headers:
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(text.encode())

            do_POST = do_GET

            def log_message(self, *_):
                pass

        servers.append(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=servers[-1].serve_forever, args=(0.01,)).start()
        return f"http://127.0.0.1:{servers[-1].server_port}", asked

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


# Mock replies in three protocols, for a flat map on which a degree is 100 km and speed is 10 m/s.


def metres(start, end):
    return round(1e5 * math.dist(start, end))


def _tables(sources, targets):
    distances = [[metres(a, b) for b in targets] for a in sources]
    return {"distances": distances, "durations": [[d / 10 for d in row] for row in distances]}


def _legs(points):
    return [{"distance": metres(*leg)} for leg in pairwise(points)]


def flat_osrm(path, _):
    url = urlsplit(path)
    points = [list(map(float, p.split(","))) for p in url.path.split("/")[-1].split(";")]
    if "/route/" in url.path:
        route = {"geometry": {"coordinates": points}, "legs": _legs(points)}
        return 200, json.dumps({"code": "Ok", "routes": [route]})
    count = len(parse_qs(url.query)["sources"][0].split(";"))
    return 200, json.dumps({"code": "Ok", **_tables(points[:count], points[count:])})


def flat_ors(path, body):
    if "/directions/" in path:
        points = body["coordinates"]
        route = {"geometry": polyline.encode(points, geojson=True), "segments": _legs(points)}
        return 200, json.dumps({"routes": [route]})
    ends = ([body["locations"][i] for i in body[key]] for key in ("sources", "destinations"))
    return 200, json.dumps(_tables(*ends))


def flat_valhalla(path, body):
    def points(key):
        return [(point["lon"], point["lat"]) for point in body[key]]

    if path.endswith("/route"):
        waypoints = points("locations")
        legs = [
            {
                "shape": polyline.encode(leg, 6, geojson=True),
                "summary": {"length": metres(*leg) / 1000},
            }
            for leg in pairwise(waypoints)
        ]
        return 200, json.dumps({"trip": {"legs": legs}})
    rows = _tables(points("sources"), points("targets"))["distances"]
    cells = [[{"distance": d / 1000, "time": d / 10} for d in row] for row in rows]
    return 200, json.dumps({"sources_to_targets": cells})
