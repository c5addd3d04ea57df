"""Print the path of a CPython, installing it first if there is none.

    python3 scripts/find_python.py [3.13t | 3.14t | 3.13 | ...]

It takes one that is installed, or else a prebuilt one from conda-forge, or else one from the
user's uv. Downloads go in the user's cache. Only the path goes to stdout.
"""

import os
import shutil
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from pathlib import Path

from steps import SetUpError, output, say

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "filo2x"
_PROBE = (
    "import ensurepip, ssl, sys, sysconfig, venv;"
    "free = bool(sysconfig.get_config_var('Py_GIL_DISABLED'));"
    "print('%d.%d' % sys.version_info[:2] + 't' * free)"
)


def is_version(python: str, version: str) -> bool:
    """Return whether the program runs, and is the given version, such as "3.13t"."""
    try:
        return output(python, "-c", _PROBE).strip() == version
    except SetUpError:
        return False


def installed(version: str) -> str | None:
    """Return the path of that version in the cache, in pyenv or on the PATH; or None."""
    name = f"python{version}"
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    from_pyenv = sorted(pyenv.glob(f"versions/{version.rstrip('t')}*/bin/python"), reverse=True)
    places = (CACHE / name / "bin" / name, *from_pyenv, name)
    found = (shutil.which(str(place)) for place in places)
    return next((python for python in found if python and is_version(python, version)), None)


def with_the_gil() -> str:
    """Return a Python with the GIL, for py-rattler, which has no free-threaded wheel."""
    if not sysconfig.get_config_var("Py_GIL_DISABLED"):
        return sys.executable
    found = (installed(f"3.{minor}") for minor in range(11, 15))
    return next(filter(None, found), sys.executable)


def from_conda_forge(version: str) -> str:
    """Install that version from conda-forge into the cache, and return its path."""
    prefix, python = CACHE / f"python{version}", with_the_gil()
    say(f"getting Python {version} from conda-forge")
    with tempfile.TemporaryDirectory() as folder:
        tools, venv = Path(folder, "tools"), Path(folder, "venv")
        install = ("-m", "pip", "install", "--only-binary=:all:", "--target", tools, "py-rattler")
        try:
            output(python, *install)
        except SetUpError:  # many systems' Python has no pip outside a virtual environment
            output(python, "-m", "venv", venv)
            output(venv / "bin" / "python", *install)
        shutil.rmtree(prefix, ignore_errors=True)  # what an earlier try left
        script = Path(__file__).with_name("conda_python.py")
        output(python, script, version, prefix, env={"PYTHONPATH": str(tools)})
    return str(prefix / "bin" / f"python{version}")


def from_uv(version: str) -> str:
    """Have the user's uv install that version, and return its path."""
    if not (uv := shutil.which("uv")):
        raise SetUpError("uv is not installed")
    say(f"asking uv for Python {version}")
    output(uv, "python", "install", version, env={"UV_HTTP_RETRIES": "1"})
    return output(uv, "python", "find", "--system", version).strip()


def obtained(version: str) -> str | None:
    """Download that version from the first source that has it; return its path, or None."""
    for source in (from_conda_forge, from_uv):
        try:
            if is_version(python := source(version), version):
                return python
        except SetUpError as error:
            say(f"that way gives no Python {version}: {str(error).splitlines()[-1].strip()}")
    return None


def candidates() -> Iterator[str]:
    """Yield interpreters for the checkout, the best first. The last is the running one."""
    if python := installed("3.13t"):
        yield python
        return
    if python := installed("3.14t"):
        yield python
    if python := obtained("3.13t"):
        yield python
        return
    say(
        f"no free-threaded Python can be had here, so {sys.executable} will do: all works, but "
        "solver threads share one core. To try again, delete .venv"
    )
    yield sys.executable


if __name__ == "__main__":
    wanted = sys.argv[1] if len(sys.argv) > 1 else "3.13t"
    print(installed(wanted) or obtained(wanted) or sys.exit(f"there is no Python {wanted}"))
