"""These helpers run the set-up's steps, and say which one is running."""

import os
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path

_STARTED = time.monotonic()


class SetUpError(Exception):
    """A step cannot be done. The message says why."""


def say(message: str) -> None:
    """Print a message on stderr, with the time since the set-up began."""
    minutes, seconds = divmod(int(time.monotonic() - _STARTED), 60)
    sys.stderr.write(f"filo2x set-up [{minutes}:{seconds:02}]: {message}\n")


def output(
    *command: str | Path, cwd: Path | None = None, env: Mapping[str, str] | None = None
) -> str:
    """Run a command and return its stdout; on failure, raise with the end of what it printed."""
    words, env = " ".join(map(str, command)), {**os.environ, **(env or {})}
    try:
        done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    except OSError as error:
        raise SetUpError(f"cannot run `{words}`: {error.strerror}") from None
    if done.returncode:
        tail = "\n".join((done.stdout + done.stderr).splitlines()[-20:])
        raise SetUpError(f"`{words}` failed:\n{tail}")
    return done.stdout
