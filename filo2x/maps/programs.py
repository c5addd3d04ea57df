"""This module finds OSRM's programs, and runs them so that none outlives this process."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
import weakref
from collections.abc import Mapping
from contextlib import suppress
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import IO

from filo2x.maps import osrm_release
from filo2x.model.context import POLL_SECONDS, current_call
from filo2x.model.errors import RoutingError

_PROGRAMS = ("osrm-extract", "osrm-contract", "osrm-routed")
# This shell script runs its arguments, and kills them as soon as its input has a line or ends. The
# input is a pipe from this process, which the system closes even after SIGKILL.
_SUPERVISOR = """
exec 3<&0
"$@" </dev/null & program=$!
{ read -r line <&3; kill -KILL $program; } & watcher=$!
wait $program; status=$?
kill -KILL $watcher 2>/dev/null; wait 2>/dev/null
exit $status
"""


class _NotInstalled(RoutingError):
    """This error ends in a shell command, whose flags must not be shown as Python's keywords."""

    def __str__(self) -> str:
        return str(self.args[0])


def osrm_home() -> Path:
    """Return the folder that holds OSRM's `bin` and `share`, or raise with the install command."""
    if os.name != "posix":
        raise RoutingError("roads from a map need Linux or macOS; on Windows, use WSL or `osrm`")
    homes = [osrm_release.target(Path(sys.prefix)) / "osrm"]
    with suppress(metadata.PackageNotFoundError):
        if (package := metadata.distribution(osrm_release.PACKAGE)).version == osrm_release.VERSION:
            homes.append(Path(str(package.locate_file("osrm"))))
    stated = os.environ.get("FILO2X_OSRM")
    for home in [Path(stated).absolute()] if stated else homes:
        if all(os.access(home / "bin" / name, os.X_OK) for name in _PROGRAMS):
            return home
    pip = [sys.executable if find_spec("pip") else "python3", "-m", "pip", "install"]
    command = shlex.join([*pip, *osrm_release.pip_arguments(Path(sys.prefix))])
    cause = "roads from a map need the router OSRM. Install it with"
    if stated:
        cause = f"FILO2X_OSRM is {stated!r}, which has no OSRM. Unset it, and install OSRM with"
    raise _NotInstalled(f"{cause}: {command}")


class Program:
    """A `Program` is one run of a program of OSRM. It ends when it is stopped or forgotten.

    It has a session of its own, so that a Ctrl-C that only ends the search leaves it running.
    """

    def __init__(self, folder: Path, command: str, env: Mapping[str, str] | None = None) -> None:
        """Start a command like "osrm-contract a.osrm" in a folder, with further variables `env`.

        The command's files must be in that folder, since OSRM refuses a path that has a space.
        """
        self.name, *arguments = command.split()
        self._log = tempfile.TemporaryFile("a+b")  # noqa: SIM115 (`stop` closes it)
        self._process = subprocess.Popen(
            ["/bin/sh", "-c", _SUPERVISOR, "sh", osrm_home() / "bin" / self.name, *arguments],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=self._log,
            stderr=subprocess.STDOUT,
            cwd=folder,
            env={**os.environ, **(env or {})},
            start_new_session=True,
        )
        self.stop = weakref.finalize(self, _stop, self._process, self._log)  # also runs at exit

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    def output(self) -> str:
        """Return the last few thousand characters that the program has printed."""
        size = os.fstat(descriptor := self._log.fileno()).st_size
        return os.pread(descriptor, 8000, max(0, size - 8000)).decode(errors="replace")

    def wait_briefly(self) -> bool:
        """Wait a moment, and return whether the program still runs. Raise if it has failed.

        Raise `Cancelled` if the current call is cancelled.
        """
        current_call().poll()
        time.sleep(POLL_SECONDS)
        if status := self._process.poll():
            raise self.error()
        return status is None

    def error(self) -> RoutingError:
        """Return an error that says why the program has ended."""
        lines = self.output().splitlines()
        cause = next((line for line in lines if "[error]" in line), lines[-1] if lines else "")
        if self._process.returncode == 128 + 9:
            cause = "it was killed, perhaps for lack of memory; try a smaller map"
        return RoutingError(f"{self.name} failed: {cause.rpartition('[error]')[2].strip()[:300]}")


def _stop(process: subprocess.Popen[bytes], log: IO[bytes]) -> None:
    """Have a supervisor kill its program, and wait until both are gone."""
    assert process.stdin is not None
    with log, process.stdin, suppress(BrokenPipeError):
        if process.poll() is None:  # In a forked copy of this process, it counts as ended.
            process.stdin.write(b"\n")
    process.wait()
