"""Bring `.venv` and the compiled engine up to date with the checkout. `scripts/run` calls this."""

import fcntl
import hashlib
import shutil
import sys
import tomllib
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from find_python import candidates
from steps import SetUpError, output, say

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
# Besides the compiled modules themselves, those whose constants and types mypyc builds in.
ENGINE_SOURCES = (
    "filo2x/engine/**/*.py",
    "filo2x/search/threads/dispatcher.py",
    "filo2x/search/threads/solver.py",
    "scripts/train_engine.py",
    "filo2x/model/params.py",
    "setup.py",
    "scripts/build_backend.py",
)


def fingerprint(patterns: Iterable[str]) -> str:
    digest = hashlib.sha256(bytes(ROOT))
    for path in sorted(path for pattern in patterns for path in ROOT.glob(pattern)):
        digest.update(bytes(path) + path.read_bytes())
    return digest.hexdigest()


def is_stamped(name: str, value: str) -> bool:
    stamp = VENV / name
    return stamp.exists() and stamp.read_text() == value


def binaries() -> list[Path]:
    return sorted(ROOT.glob("filo2x/**/*.so"))


def engine_state(sources: str) -> str:
    return "\n".join([sources, *map(str, binaries())])


def install(*arguments: str) -> None:
    output(PYTHON, "-m", "pip", "install", "--quiet", *arguments, cwd=ROOT)


def requirements(with_tools: bool) -> list[str]:
    """What the command needs, and on request what the tests and benchmarks need too."""
    document = tomllib.loads((ROOT / "pyproject.toml").read_text())
    extras, groups = document["project"]["optional-dependencies"], document["dependency-groups"]
    packages = [*document["project"]["dependencies"], *extras["plot"], *extras["server"]]
    if with_tools:
        packages += [*extras["dask"], *groups["test"], *groups["tools"]]
    return packages


def install_packages(with_tools: bool) -> None:
    stamp = VENV / "packages"
    present, wanted = (
        stamp.read_text().splitlines() if stamp.exists() else [],
        requirements(with_tools),
    )
    if not set(wanted) <= set(present):
        say("installing the dependencies" + " and the test and benchmark tools" * with_tools)
        install(*wanted)
        stamp.write_text("\n".join(wanted))
        say("the dependencies are installed")


def build_engine() -> None:
    sources = fingerprint(ENGINE_SOURCES)
    if is_stamped("engine", engine_state(sources)):
        return
    if not (shutil.which("gcc") or shutil.which("cc")):
        raise SetUpError("the engine needs a C compiler; install gcc")
    (VENV / "engine").unlink(missing_ok=True)
    for binary in binaries():
        binary.unlink()
    shutil.rmtree(ROOT / "build", ignore_errors=True)
    say("compiling the engine (two to three minutes)")
    install("--no-deps", "--editable", ".")
    (VENV / "engine").write_text(engine_state(sources))
    say("the engine is compiled")


def update(with_tools: bool) -> None:
    with ThreadPoolExecutor() as pool:
        for step in [pool.submit(build_engine), pool.submit(install_packages, with_tools)]:
            step.result()


def stamp_as_ready(with_tools: bool) -> None:
    """Let `scripts/run` start at once, until a source changes."""
    # As pip does for what it installs. Python itself may be told not to keep its bytecode.
    with suppress(SetUpError):  # the command itself will show a syntax error
        output(PYTHON, "-m", "compileall", "-q", ROOT / "filo2x")
    if is_stamped("engine", engine_state(fingerprint(ENGINE_SOURCES))):  # or it changed meanwhile
        for name in ["ready", "ready-with-tools"][: 1 + with_tools]:
            (VENV / name).write_text(f"{ROOT}\n")


def prepare(with_tools: bool) -> None:
    if PYTHON.exists() and is_stamped("made-in", str(ROOT)):
        update(with_tools)
        return
    failure = SetUpError("there is no Python")
    for python in candidates():
        try:
            say(f"making .venv with {python}")
            output(python, "-m", "venv", "--clear", VENV)
            update(with_tools)
        except SetUpError as error:
            failure = error
            say(f"{python} does not work here")
        else:
            (VENV / "made-in").write_text(str(ROOT))
            return
    raise failure


if __name__ == "__main__":
    with Path(__file__).open() as lock:  # two commands at once must not both build
        fcntl.flock(lock, fcntl.LOCK_EX)
        try:
            prepare(needs_tools := sys.argv[1:] != ["filo2x"])
            stamp_as_ready(needs_tools)
        except SetUpError as error:
            sys.exit(f"filo2x set-up: {error}")
        except KeyboardInterrupt:
            sys.exit(130)
