import os
import shlex
import signal
import threading
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from filo2x.cli.main import main
from tests.browser import browser  # noqa: F401 (fixture)
from tests.routers import mock, monaco, temporary_cache, town  # noqa: F401 (fixtures)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "agg"
# A shell's background job ignores Ctrl-C, and the tests that send one would never end.
if threading.current_thread() is threading.main_thread():
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def public():
    """The folder of public instances, with X, B, I and classic in it."""
    if not os.environ.get("FILO2X_INSTANCES"):
        pytest.skip("FILO2X_INSTANCES is not set; see instances/README.md")
    return Path(os.environ["FILO2X_INSTANCES"])


@pytest.fixture
def file(tmp_path):
    """Writes text or bytes to a new file, and returns its path."""

    def write(content, name="a.vrp"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Runs the command in a new folder; returns its exit code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        try:
            code = main(shlex.split(line))
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        return (
            code,
            out,
            "".join(line for line in err.splitlines(True) if "not compiled" not in line),
        )

    return run


@pytest.fixture(autouse=True)
def no_thread_is_left():
    yield
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("filo2x")]
