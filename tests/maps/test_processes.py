"""The router's processes: where they listen, that none is left, and what if OSRM is missing."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from urllib.request import ProxyHandler, Request, build_opener

import psutil
import pytest

import filo2x
from filo2x.maps import osrm_release
from filo2x.maps.cache import cache_root
from filo2x.maps.programs import osrm_home
from tests.maps.test_roads import in_town, table


@pytest.fixture
def start(town, file, tmp_path):
    """Starts the command in a process group of its own, and kills what the test leaves of it."""
    file(table(in_town(30)), "a.csv")
    for answers in cache_root().glob("*/*/answers"):  # With these, the router would not start.
        shutil.rmtree(answers)
    started = []

    def start(line):
        words = [sys.executable, "-m", "filo2x", *line.split(), "--map", town]
        options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "text": True, "process_group": 0}
        started.append(subprocess.Popen(words, **options))
        return started[-1]

    yield start
    for command in started:
        command.kill()
        command.communicate()


def read_until(command, text):
    return next(line for line in command.stderr if text in line)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def router_processes(command):
    children = psutil.Process(command.pid).children(recursive=True)
    return [child for child in children if "osrm-" in " ".join(child.cmdline())]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_process_is_left_after_a_signal(start, number, tmp_path):
    command = start("solve a.csv --capacity 9 --time-limit 100 --solvers 1 -o a.geojson")
    read_until(command, " routes ")
    processes = router_processes(command)
    sockets = [s for p in processes for s in p.net_connections() if s.status == "LISTEN"]
    assert [socket.laddr.ip for socket in sockets] == ["127.0.0.1"]
    (os.killpg if number == signal.SIGINT else os.kill)(command.pid, number)
    command.wait()
    if number == signal.SIGKILL:
        wait_until(lambda: all(map(is_gone, processes)))
    else:
        assert all(map(is_gone, processes)) and "straight" not in command.stderr.read()
        assert (tmp_path / "a.geojson").read_text().count("], [") > 100


def fake_osrm(folder, monkeypatch, script):
    """Use an OSRM whose osrm-contract is a shell script."""
    home = osrm_home()
    (folder / "bin").mkdir(parents=True)
    for path in ("share", "bin/osrm-extract", "bin/osrm-routed"):
        (folder / path).symlink_to(home / path)
    (folder / "bin/osrm-contract").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "bin/osrm-contract").chmod(0o755)
    monkeypatch.setenv("FILO2X_OSRM", str(folder))


def test_a_killed_or_failed_build_leaves_no_process_and_no_broken_cache(
    start, town, temporary_cache, tmp_path, monkeypatch
):
    with monkeypatch.context() as patch:
        fake_osrm(tmp_path / "slow", patch, f"touch {tmp_path}/began; exec sleep 100")
        command = start("solve a.csv --capacity 9")
        wait_until((tmp_path / "began").exists)
        processes = psutil.Process(command.pid).children(recursive=True)
        command.kill()
        wait_until(lambda: all(map(is_gone, processes)))
        assert "building the map's roads for car" in command.stderr.read()
        fake_osrm(tmp_path / "broken", patch, "echo '[error] the disk is full'; exit 1")
        with pytest.raises(filo2x.InstanceError, match="osrm-contract failed: the disk is full"):
            filo2x.read(tmp_path / "a.csv", capacity=9, map=town)
    assert filo2x.read(tmp_path / "a.csv", capacity=9, map=town).matrix.max() > 500
    assert not list(temporary_cache.parent.glob("maps/*/*partial*"))


def test_the_server_answers_on_the_map_and_builds_only_the_sizes_it_was_given(start):
    command = start("serve --port 0 -x 0")
    url = read_until(command, "listening on").split()[-1]
    home, place = ([lon, lat] for lat, lon in in_town(2))

    def ask(profile):
        vehicles = [{"id": 1, "start": home, "profile": profile}]
        body = json.dumps({"jobs": [{"id": 1, "location": place}], "vehicles": vehicles})
        request = Request(url, body.encode(), {"Content-Type": "application/json"})
        with build_opener(ProxyHandler({})).open(request) as reply:
            return json.load(reply)

    assert ask("car")["routes"][0]["steps"][1]["id"] == 1
    with pytest.raises(OSError) as refusal:
        ask("truck 9t")
    assert "not started with the mode 'truck 9t 4m'" in refusal.value.read().decode()
    processes = router_processes(command)
    command.terminate()
    command.wait()
    assert processes and all(map(is_gone, processes))


def test_a_missing_router_gets_the_one_command_that_installs_it(town, file, run, monkeypatch):
    stops = file(table(in_town(3)), "a.csv")
    monkeypatch.setenv("FILO2X_OSRM", str(stops.parent))
    code, _, err = run(f"solve a.csv --capacity 9 --map {town}")
    with pytest.raises(filo2x.RoutingError) as error:
        filo2x.read(stops, capacity=9, map=town)
    for message in (err, str(error.value)):
        words = shlex.split(message.rpartition("with: ")[2])
        assert words[1:6] == ["-m", "pip", "install", "--upgrade", "--no-deps"]
        assert code == 2 and words[-1] == f"osrm-bindings=={osrm_release.VERSION}"


def test_a_missing_extra_is_named_and_nothing_of_it_is_imported_without_a_map(town, file):
    program = f"""
import sys
from filo2x.cli.main import main
line = ["solve", {str(file(table(in_town(3)), "a.csv"))!r}, "--capacity", "9", "--iterations", "1"]
assert main([*line, "-o", line[1] + ".html"]) == 0
extra = ["osmium", "rapidfuzz", "filelock"]
assert not {{*extra, "filo2x.maps"}} & sys.modules.keys()
sys.modules.update(dict.fromkeys(extra))
sys.exit(main([*line, "--map", {str(town)!r}]))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 2 and "pip install 'filo2x[map]'" in done.stderr, done.stderr
