"""These tests need a real process, for signals, kills, terminals and imports."""

import os
import pty
import re
import shlex
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

import filo2x
from tests.support import ROOT

FILE = ROOT / "instances" / "small.vrp"
SOLVE = [sys.executable, "-m", "filo2x", "solve"]


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_writes_the_best_solution(tmp_path, number, code):
    command = [*SOLVE, FILE, "--time-limit", "999", "--solvers", "2", "-o", tmp_path / "a.sol"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "routes" in line)
        process.send_signal(number)
        stderr = process.stderr.read()
    assert process.returncode == code and "interrupted" in stderr and "Traceback" not in stderr
    assert filo2x.check(filo2x.read(FILE), filo2x.read_solution(tmp_path / "a.sol")) > 0


def test_a_signal_while_reading_leaves_the_old_output(tmp_path):
    os.mkfifo(tmp_path / "slow.vrp")
    (tmp_path / "a.sol").write_text("old")
    command = [*SOLVE, tmp_path / "slow.vrp", "-o", tmp_path / "a.sol"]
    with (
        subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process,
        (tmp_path / "slow.vrp").open("w"),
    ):
        process.terminate()
        stderr = process.stderr.read()
    assert (process.returncode, stderr.count("\n")) == (143, 1)
    assert (tmp_path / "a.sol").read_text() == "old"


def test_a_killed_run_resumes_from_its_checkpoint(tmp_path):
    path, instance = tmp_path / "a.sol", filo2x.read(FILE)
    command = [*SOLVE, FILE, "--quiet", "-o", path]
    with subprocess.Popen([*command, "--time-limit", "999", "--checkpoint", "0.05"]) as process:
        while not path.exists() and process.poll() is None:
            time.sleep(0.02)
        process.kill()
    saved = filo2x.check(instance, filo2x.read_solution(path))
    subprocess.run([*command, "--initial", path, "--iterations", "100"], check=True)
    assert filo2x.check(instance, filo2x.read_solution(path)) <= saved


def test_a_terminal_gets_a_progress_bar():
    reader, terminal = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
    command, screen = [*SOLVE, FILE, "--time-limit", "1.5"], b""
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=environment
    ) as process:
        os.close(terminal)
        with suppress(OSError):
            while chunk := os.read(reader, 4096):
                screen += chunk
        assert process.stdout.read().startswith(b"Route #1")
    os.close(reader)
    assert all(
        word in screen
        for word in (b"core optimization", b"best", b"it/s", b"left", b"iterations in")
    )


def test_a_terminal_gets_ids_and_units():
    reader, terminal = pty.openpty()
    command = [*SOLVE, ROOT / "instances" / "stops.csv", "--capacity=40", "--iterations=9", "-q"]
    subprocess.run(command, stdout=terminal, check=True)
    os.close(terminal)
    screen = os.read(reader, 4096).decode()
    os.close(reader)
    assert re.match(r"Route 1 \(load \d+ of 40, distance [\d.]+ km\): S\d\d > S", screen)


@pytest.mark.parametrize("redirect", [">/dev/full", ">&-"])
def test_a_stdout_that_takes_nothing_is_an_error(redirect):
    line = shlex.join(map(str, [*SOLVE, FILE, "--iterations", "1", "-q"]))
    done = subprocess.run(f"{line} {redirect}", shell=True, capture_output=True, text=True)
    assert (
        done.returncode == 2
        and "cannot write to stdout" in done.stderr
        and "Traceback" not in done.stderr
    )


def test_an_ascii_terminal_gets_escapes(file):
    path = file("id,x,y,demand\nD,0,0,0\nŁódź,1,1,1\n", "a.csv")
    command = [*SOLVE[:-1], "inspect", path, "--capacity", "1"]
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    assert (
        b"\\u0141"
        in subprocess.run(command, env=environment, capture_output=True, check=True).stdout
    )


@pytest.mark.parametrize("flag", ["--version", "--help"])
def test_the_version_and_the_help_need_no_numpy(flag):
    command = [sys.executable, "-X", "importtime", "-m", "filo2x", flag]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "filo2x.cli.main" in imports and "numpy" not in imports


@pytest.mark.parametrize(("stops_in_memory", "size"), [(20_000, 3000), (0, 3000), (0, 14_000)])
def test_a_full_disk_under_the_workbook_is_one_line(tmp_path, stops_in_memory, size):
    script = (
        "import resource, sys, filo2x.__main__ as command, filo2x.output.workbook as workbook\n"
        f"workbook._MAX_STOPS_IN_MEMORY, sys.dont_write_bytecode = {stops_in_memory}, True\n"
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))\n"
        "sys.exit(command.main())"
    )
    words = ["solve", FILE, "--iterations=0", "-q", "-o", tmp_path / "a.xlsx"]
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True)
    lines = [line for line in done.stderr.splitlines() if "not compiled" not in line]
    assert done.returncode == 2 and len(lines) == 1 and "cannot write" in lines[0]
    assert done.stdout.startswith("Route #1") and not list(tmp_path.iterdir())
