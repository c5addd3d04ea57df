"""Roads from a real OSRM server on loopback; and from a mock, for what a real one never does."""

import json
import os
import socket
import threading

import numpy as np
import openpyxl
import pytest

import filo2x
from filo2x.model.context import CallContext
from filo2x.roads import client, connection
from filo2x.roads.client import BACKOFF
from tests.routers import flat_osrm

TWO = "id,lat,lon,demand\nD,43.7384,7.4246,0\na,43.7311,7.4197,1\n"
pytestmark = pytest.mark.usefixtures("temporary_cache")


def addresses(count):
    rng = np.random.default_rng(0)
    along, across = rng.random(count), rng.uniform(-0.0012, 0.0012, count)
    places = np.column_stack([43.729 + 0.02 * along + across, 7.415 + 0.021 * along - across])
    rows = [
        f"s{index},{lat:.6f},{lon:.6f},1,{hour}:00-{hour + 2}:00,4\n"
        for index, ((lat, lon), hour) in enumerate(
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
    totals = dict(zip(summary[0], summary[-1], strict=True))
    assert (totals["Route"], totals["Stops"]) == ("Total", 300) and "Distance (km)" in totals
    features = json.loads((tmp_path / "r.geojson").read_text())["features"]
    lines = [
        f["geometry"]["coordinates"] for f in features if f["geometry"]["type"] == "LineString"
    ]
    assert sum(map(len, lines)) > 3000 and '"street":[[7.4' in (tmp_path / "r.html").read_text()


def test_a_smaller_limit_gives_the_same_tables_and_the_cache_outlives_the_server(
    monaco, file, caplog
):
    path, (wide, server), (narrow, _) = file(addresses(40), "a.csv"), monaco(), monaco(12)
    first, tiled = (
        filo2x.read(path, capacity=9, osrm=url, osrm_cache=True) for url in (wide, narrow)
    )
    assert np.allclose(first.matrix, tiled.matrix, atol=1) and first.durations.max() < 30
    server.kill()
    server.wait()
    cached = filo2x.read(path, capacity=9, osrm=wide, osrm_cache=True)
    assert np.array_equal(cached.matrix, first.matrix)
    filo2x.solve(cached, iterations=1).write(path.with_suffix(".html"))
    assert "straight lines" in caplog.text


def test_a_point_off_the_map_is_refused_by_name(monaco, file):
    with pytest.raises(filo2x.InstanceError, match=r"no road near 'Nice' \(\d+ km\)\."):
        filo2x.read(file(TWO + "Nice,43.70,7.27,1\n", "a.csv"), capacity=9, osrm=monaco()[0])


def snapping(metres):
    """Return a reply for `TWO` in which the stop is so many metres from a road."""
    table, sources = [[0, 5], [5, 0]], [{"distance": metres}, {"distance": 1}]
    return 200, json.dumps({"distances": table, "durations": table, "sources": sources})


def test_a_stop_near_a_road_is_moved_and_a_far_one_is_refused(mock, file, caplog):
    path, url = file(TWO, "a.csv"), mock(snapping(400), snapping(40_000))[0]
    filo2x.read(path, capacity=1, osrm=url)
    assert "moved to the nearest: 'a' (400 m)" in caplog.text
    with pytest.raises(filo2x.InstanceError, match=r"no road near 'a' \(40 km\)\."):
        filo2x.read(path, capacity=1, osrm=url)


@pytest.mark.parametrize("name", ["a.csv", "a.json"])
def test_answers_are_kept_only_on_request(mock, run, file, temporary_cache, name):
    url, asked = mock(flat_osrm)
    day = {"vehicles": [{"id": 1, "start": [7, 43]}], "jobs": [{"id": 1, "location": [7.1, 43]}]}
    file(TWO if name == "a.csv" else json.dumps(day), name)
    line = f"inspect {name} --osrm {url}"
    assert run(line)[0] == 0 and (num_requests := len(asked))
    assert run(line)[0] == 0 and len(asked) == 2 * num_requests and not temporary_cache.exists()
    asked.clear()
    assert run(f"{line} --osrm-cache")[0] == run(f"{line} --osrm-cache")[0] == 0
    assert len(asked) == 1


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "127.1"])
def test_this_machine_is_never_reached_through_a_proxy(mock, file, monkeypatch, host):
    (url, asked), (proxy, proxied) = mock(flat_osrm), mock(flat_osrm)
    monkeypatch.setenv("no_proxy", "")
    monkeypatch.setenv("http_proxy", proxy)
    filo2x.read(file(TWO, "a.csv"), capacity=1, osrm=url.replace("127.0.0.1", host))
    assert (len(asked), len(proxied)) == (1, 0)


def test_another_machine_is_reached_through_the_proxy(mock, file, monkeypatch):
    proxy, proxied = mock(flat_osrm)
    real_lookup = socket.getaddrinfo

    def lookup(host, *arguments, **keywords):
        if host != "127.0.0.1":
            raise socket.gaierror
        return real_lookup(host, *arguments, **keywords)

    monkeypatch.setattr(socket, "getaddrinfo", lookup)
    monkeypatch.setenv("http_proxy", proxy.replace("http://", "me:pw@"))
    filo2x.read(file(TWO, "a.csv"), capacity=1, osrm="http://you:s3cret@router.invalid")
    assert proxied[0].path.startswith("http://router.invalid/table/")
    assert proxied[0].headers["Proxy-Authorization"] == "Basic bWU6cHc="


def test_a_password_goes_to_the_server_and_nowhere_else(mock, run, file, tmp_path):
    good, asked = mock(flat_osrm)
    good, bad = (url.replace("//", "//me:s3cret%2F@") for url in (good, mock((401, ""))[0]))
    file(TWO, "a.csv")
    solve = "solve a.csv --capacity 1 --iterations 1"
    outputs = " ".join(f"-o p.{suffix}" for suffix in ("json", "html", "geojson", "csv"))
    for line, expected in {
        f"{solve} --osrm {good} {outputs} --all-columns": 0,
        f"inspect a.csv --osrm {good} -o firm.toml": 0,
        f"{solve} --osrm {bad}": 2,
        f"{solve} --osrm {good.replace('%2F', '/')}": 2,
        f"{solve} --osrm {good.removeprefix('http://')}": 2,
        f"{solve} --osmr {good}": 2,
        f"{solve} -o q.html --tiles {good}/{{z}}/{{x}}/{{y}}.png": 2,
    }.items():
        code, out, err = run(line)
        assert code == expected and "s3cret" not in out + err, line
    assert not [path for path in tmp_path.glob("*.*") if b"s3cret" in path.read_bytes()]
    assert {request.headers["Authorization"] for request in asked} == {"Basic bWU6czNjcmV0Lw=="}


@pytest.mark.parametrize(
    ("reply", "message", "tries"),
    [
        (None, "timed out", 3),
        ((503, "busy"), "503", 3),
        ((500, '{"error": {"code": 6099, "message": "no memory"}}'), "500.*6099: no memory", 3),
        ((502, "<html><h1>Bad Gateway</h1></html>"), r"502 \(Bad Gateway\)", 3),
        ((429, '{"error": "Rate Limit Exceeded"}'), "429.*Rate Limit", 8),
        ((403, '{"error": "Access disallowed"}'), "disallowed.*key or password", 1),
        ((200, '{"code": "Ok", "dist'), "3 tries.*cut off", 3),
        ((200, '{"code": "Ok", "dist', ("Content-Length", "99")), "3 tries.*Incomplete", 3),
        ((200, "<html>"), "not JSON", 1),
        ((200, '{"code": "Ok", "distances": [[1]]}'), "not the table", 1),
        ((400, '{"code": "InvalidValue", "message": "why"}'), "InvalidValue.*why", 1),
        ((400, '{"code": "NoSegment", "message": "for coordinate 3"}'), "no road near 'D'", 1),
    ],
)
def test_broken_replies(mock, file, monkeypatch, reply, message, tries):
    monkeypatch.setattr(client, "TIMEOUT", 0.2 if reply is None else 30)
    url, asked = mock(reply)
    with pytest.raises(filo2x.InstanceError, match=message):
        filo2x.read(file(TWO, "a.csv"), capacity=1, osrm=url)
    assert len(asked) == tries


@pytest.mark.parametrize(
    ("end", "error", "message"),
    [("cancel", filo2x.Cancelled, "cancelled"), ("wrap_up", filo2x.RoutingError, "time limit")],
)
def test_the_wait_for_a_silent_server_heeds_the_call(mock, file, monkeypatch, end, error, message):
    monkeypatch.setattr(client, "LATE_SECONDS", 0.0)
    call, has_given_up = CallContext(), threading.Event()

    def answer_too_late(path, body):
        getattr(call, end)()
        has_given_up.wait(50)
        return flat_osrm(path, body)

    with call.activate(), pytest.raises(error, match=message):
        filo2x.read(file(TWO, "a.csv"), capacity=1, osrm=mock(answer_too_late)[0])
    has_given_up.set()
    for thread in threading.enumerate():
        if thread.name == "filo2x-request":
            thread.join()


def test_a_second_try_may_succeed_and_null_is_no_road(mock, file):
    table = {"distances": [[0, None], [5, 0]], "durations": [[0, None], [6, 0]]}
    reply = json.dumps({"code": "Ok", "sources": [{"distance": 1}] * 2, **table})
    instance = filo2x.read(file(TWO, "a.csv"), capacity=1, osrm=mock((502, ""), (200, reply))[0])
    assert sorted(instance.matrix.ravel()) == [0, 0, 5, np.inf]


def test_the_address_must_be_a_web_address(file):
    with pytest.raises(filo2x.InstanceError, match="must be like http"):
        filo2x.read(file(TWO, "a.csv"), capacity=1, osrm="file:///tmp")


@pytest.mark.parametrize(
    ("header", "seconds"),
    [("7", 7), ("1.5", 1.5), ("9999", 60), ("Fri, 01 Jan 2100 00:00:00 GMT", 60), ("soon", 0.25)],
)
def test_the_client_sends_its_name_and_obeys_retry_after(mock, file, monkeypatch, header, seconds):
    pauses = []
    monkeypatch.setattr(client, "BACKOFF", 0.25)
    monkeypatch.setattr(client, "_pause", lambda seconds, _: pauses.append(seconds) or True)
    url, asked = mock((429, "", ("Retry-After", header)), flat_osrm)
    filo2x.read(file(TWO, "a.csv"), capacity=1, osrm=url)
    assert pauses == [seconds] and asked[0].headers["User-Agent"] == f"filo2x/{filo2x.__version__}"


def test_the_pauses_after_429_outlast_a_minute_but_not_the_time_limit(mock, file, monkeypatch):
    url, asked = mock((429, "", ("Retry-After", "60")))
    with CallContext(20).activate(), pytest.raises(filo2x.RoutingError, match="429"):
        filo2x.read(file(TWO, "a.csv"), capacity=1, osrm=url)
    assert len(asked) == 1
    pauses = []
    monkeypatch.setattr(client, "BACKOFF", BACKOFF)
    monkeypatch.setattr(client, "_pause", lambda seconds, _: pauses.append(seconds) or True)
    with pytest.raises(filo2x.RoutingError, match="429"):
        filo2x.read(file(TWO, "a.csv"), capacity=1, osrm=mock((429, ""))[0])
    assert sum(pauses) > 60


@pytest.mark.parametrize(
    ("no_proxy", "is_direct"),
    [
        ("other, 127.0.0.1:{port}", True),
        ("127.0.0.1", True),
        ("127.0.0.0/8", True),
        ("*", True),
        ("127.0.0.1:1,127.9.0.0/16", False),
    ],
)
def test_no_proxy_may_name_a_port_or_a_network(mock, file, monkeypatch, no_proxy, is_direct):
    (url, asked), (proxy, proxied) = mock(flat_osrm), mock(flat_osrm)
    monkeypatch.setattr(connection, "_is_this_machine", lambda host: False)
    monkeypatch.setenv("no_proxy", no_proxy.format(port=url.rpartition(":")[2]))
    monkeypatch.setenv("http_proxy", proxy.removeprefix("http://"))
    filo2x.read(file(TWO, "a.csv"), capacity=1, osrm=url)
    assert (len(asked), len(proxied)) == (is_direct, not is_direct)


def test_a_reply_from_the_wrong_map_is_refused_and_not_kept(mock, file, temporary_cache):
    zeros = [[0, 0], [0, 0]]
    reply = {"distances": zeros, "durations": zeros, "sources": [{"distance": 4e6}] * 2}
    url = mock((200, json.dumps(reply)))[0]
    with pytest.raises(filo2x.InstanceError, match=r"does not cover the stops.*4,000 km"):
        filo2x.read(file(TWO, "a.csv"), capacity=1, osrm=url, osrm_cache=True)
    assert not list(temporary_cache.glob("*"))


def test_old_tiles_are_deleted(mock, file, temporary_cache):
    url, asked = mock(flat_osrm)
    for _ in range(2):
        filo2x.read(file(TWO, "a.csv"), capacity=1, osrm=url, osrm_cache=True)
    (old,) = temporary_cache.iterdir()
    os.utime(old, (0, 0))
    filo2x.read(file(TWO.replace("7311", "7312"), "a.csv"), capacity=1, osrm=url, osrm_cache=True)
    assert len(asked) == 2 and not old.exists()


def test_all_outputs_share_one_request_for_streets(mock, run, file):
    url, asked = mock(flat_osrm)
    file(TWO, "a.csv")
    assert run(f"solve a.csv --capacity 1 --osrm {url} -o a.html -o a.geojson")[0] == 0
    assert [request.path.split("/")[1] for request in asked] == ["table", "route"]
    assert run(f"solve a.csv --capacity 1 --osrm {url} -o a.html")[0] == 0 and len(asked) == 4
