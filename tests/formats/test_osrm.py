"""Roads from a real OSRM server on loopback; and from a mock, for what a real one never does."""

import json
import os
import shutil
import socket
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import filo2x
from filo2x.formats import osrm

TWO = "id,lat,lon,demand\nD,43.7384,7.4246,0\na,43.7311,7.4197,1\n"


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(osrm, "PAUSES", (0.0, 0.0))


@pytest.fixture(scope="module")
def monaco(tmp_path_factory):
    """Starts a server with a limit on its tables, and returns its address."""
    if not (os.environ.get("FILO2X_OSRM") and os.environ.get("FILO2X_MAP")):
        pytest.skip("FILO2X_OSRM and FILO2X_MAP are not set; see docs/development.md")
    home, folder, servers = Path(os.environ["FILO2X_OSRM"]), tmp_path_factory.mktemp("map"), []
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
            with socket.socket() as client:
                if client.connect_ex(("127.0.0.1", port)) == 0:
                    return f"http://127.0.0.1:{port}", servers[-1]
            time.sleep(0.05)
        pytest.fail("the server did not start")

    yield start
    for server in servers:
        server.kill()
        server.wait()


def addresses(count):
    rng = np.random.default_rng(0)
    along, across = rng.random(count), rng.uniform(-0.0012, 0.0012, count)
    places = np.column_stack([43.729 + 0.02 * along + across, 7.415 + 0.021 * along - across])
    rows = [
        f"s{at},{lat:.6f},{lon:.6f},1,{hour}:00-{hour + 2}:00,4\n"
        for at, ((lat, lon), hour) in enumerate(
            zip(places, rng.integers(8, 16, count), strict=True)
        )
    ]
    return "id,lat,lon,demand,window,service\nD,43.7384,7.4246,0,07:30-19:00,\n" + "".join(rows)


def test_three_hundred_addresses_go_to_a_workbook_and_a_page(monaco, run, file, tmp_path):
    file(addresses(300), "a.csv")
    outputs = "-o r.xlsx -o r.html -o r.geojson"
    code, _, err = run(f"solve a.csv --capacity 40 --osrm {monaco()[0]} --iterations 300 {outputs}")
    assert code == 0 and "costs from OSRM" in err, err
    summary = list(openpyxl.load_workbook(tmp_path / "r.xlsx")["Summary"].values)
    assert summary[-1][:2] == ("Total", 300) and "Distance (km)" in summary[0]
    features = json.loads((tmp_path / "r.geojson").read_text())["features"]
    lines = [
        f["geometry"]["coordinates"] for f in features if f["geometry"]["type"] == "LineString"
    ]
    assert sum(map(len, lines)) > 3000 and '"street":[[7.4' in (tmp_path / "r.html").read_text()


def test_a_smaller_limit_gives_the_same_tables_and_the_cache_outlives_the_server(
    monaco, file, caplog
):
    path, (wide, server), (narrow, _) = file(addresses(40), "a.csv"), monaco(), monaco(12)
    first, tiled = (filo2x.read(path, capacity=9, osrm=url) for url in (wide, narrow))
    assert np.allclose(first.matrix, tiled.matrix, atol=1) and first.durations.max() < 30
    server.kill()
    server.wait()
    cached = filo2x.read(path, capacity=9, osrm=wide)
    assert np.array_equal(cached.matrix, first.matrix)
    filo2x.solve(cached, iterations=1).write(path.with_suffix(".html"))
    assert "straight lines" in caplog.text


def test_a_point_off_the_map_is_named(monaco, file, caplog):
    filo2x.read(file(TWO + "Nice,43.70,7.27,1\n", "a.csv"), capacity=9, osrm=monaco()[0])
    assert (
        "far from any road" in caplog.text
        and "'Nice' (" in caplog.text
        and "'a'" not in caplog.text
    )


@pytest.fixture
def mock():
    """Serves these replies in turn, and then the last one again. None is no answer."""
    servers = []

    def start(*replies):
        asked = []

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                asked.append(self.path)
                if (reply := replies[min(len(asked), len(replies)) - 1]) is None:
                    time.sleep(0.5)
                    return
                self.send_response(reply[0])
                self.end_headers()
                self.wfile.write(reply[1].encode())

            def log_message(self, *_):
                pass

        servers.append(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=servers[-1].serve_forever, args=(0.01,)).start()
        return f"http://127.0.0.1:{servers[-1].server_port}", asked

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.mark.parametrize(
    ("reply", "message", "tries"),
    [
        (None, "timed out", 3),
        ((503, "busy"), "503", 3),
        ((200, '{"code": "Ok", "dist'), "not JSON", 3),
        ((200, '{"code": "Ok", "distances": [[1]]}'), "not the table", 1),
        ((400, '{"code": "InvalidValue", "message": "why"}'), "InvalidValue.*why", 1),
    ],
)
def test_broken_replies(mock, file, monkeypatch, reply, message, tries):
    monkeypatch.setattr(osrm, "TIMEOUT", 0.2 if reply is None else 30)
    url, asked = mock(reply)
    with pytest.raises(filo2x.InstanceError, match=message):
        filo2x.read(file(TWO, "a.csv"), capacity=1, osrm=url)
    assert len(asked) == tries


def test_a_second_try_may_succeed_and_null_is_no_road(mock, file):
    table = {"distances": [[0, None], [5, 0]], "durations": [[0, None], [6, 0]]}
    reply = json.dumps({"code": "Ok", "sources": [{"distance": 1}] * 2, **table})
    instance = filo2x.read(file(TWO, "a.csv"), capacity=1, osrm=mock((502, ""), (200, reply))[0])
    assert sorted(instance.matrix.ravel()) == [0, 0, 5, np.inf]


def test_the_address_must_be_a_web_address(file):
    with pytest.raises(filo2x.InstanceError, match="must be like http"):
        filo2x.read(file(TWO, "a.csv"), capacity=1, osrm="file:///tmp")
