"""This module names the release of OSRM that filo2x runs, and says how it is installed.

OSRM's wheel holds programs that need no Python, but pip refuses it on Python 3.11 and on
free-threaded builds. So pip is told to unpack it into a folder of its own. scripts/prepare.py and
noxfile.py read this file before filo2x is installed, so it imports only the standard library.
"""

from pathlib import Path

PACKAGE, VERSION = "osrm-bindings", "26.10.0"


def target(prefix: Path) -> Path:
    """Return the folder into which the wheel is unpacked, in the environment at `prefix`."""
    return prefix / "share" / f"osrm-{VERSION}"


def pip_arguments(prefix: Path) -> list[str]:
    """Return the arguments of `pip install` that unpack the wheel for the environment there."""
    options = "--upgrade --no-deps --only-binary :all: --python-version 3.12 --abi abi3"
    return [*options.split(), "--target", str(target(prefix)), f"{PACKAGE}=={VERSION}"]
