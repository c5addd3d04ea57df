"""Bring `.venv` and the compiled engine up to date with the checkout. `scripts/run` calls this."""

import fcntl
import hashlib
import runpy
import shutil
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from engine_sources import COMPILED_PATTERNS, RECORDS, compile_mode
from find_python import candidates
from steps import SetUpError, output, say

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
# A change to any of these files makes the engine stale.
ENGINE_SOURCES = (
    *COMPILED_PATTERNS,
    *RECORDS,
    "scripts/build_backend.py",
    "scripts/engine_sources.py",
    "scripts/train_engine.py",
    "setup.py",
)
BUILD_MESSAGES = {
    "": ("compiling the engine (two to three minutes)", "the engine is compiled"),
    "quick": ("compiling the engine (about a minute)", "the engine is compiled, without a profile"),
    "0": ("installing the package without compiling it", "the engine is interpreted, and slow"),
}


def fingerprint() -> str:
    """Return a hash of the engine's sources, the checkout's place and FILO2X_COMPILE."""
    digest = hashlib.sha256(bytes(ROOT) + compile_mode().encode())
    for path in sorted(path for pattern in ENGINE_SOURCES for path in ROOT.glob(pattern)):
        digest.update(bytes(path) + path.read_bytes())
    return digest.hexdigest()


def is_stamped(name: str, value: str) -> bool:
    """Return whether the file of that name in `.venv` holds this text."""
    stamp = VENV / name
    return stamp.exists() and stamp.read_text() == value


def binaries() -> dict[Path, int]:
    """Return the compiled modules in the checkout, each with the time when it was written."""
    return {path: path.stat().st_mtime_ns for path in sorted(ROOT.glob("filo2x/**/*.so"))}


def engine_state(sources: str) -> str:
    """Return the text that stamps the present binaries as built from this fingerprint."""
    return f"{sources}\n{binaries()}"


def install(*arguments: str) -> None:
    """Run `pip install` in `.venv`."""
    output(PYTHON, "-m", "pip", "install", "--quiet", *arguments, cwd=ROOT)


def requirements(with_tools: bool) -> list[str]:
    """Return the packages that the command needs, and with tools those of tests and benchmarks."""
    document = tomllib.loads((ROOT / "pyproject.toml").read_text())
    extras, groups = document["project"]["optional-dependencies"], document["dependency-groups"]
    packages = [*document["project"]["dependencies"], *extras["plot"], *extras["server"]]
    if with_tools:
        packages += [*extras["dask"], *groups["test"], *groups["tools"]]
    return packages


def install_packages(with_tools: bool) -> None:
    """Install the requirements, unless all were installed earlier."""
    stamp = VENV / "packages"
    present, wanted = (
        stamp.read_text().splitlines() if stamp.exists() else [],
        requirements(with_tools),
    )
    if not set(wanted) <= set(present):
        say(f"installing the dependencies{' and the development tools' if with_tools else ''}")
        install(*wanted)
        stamp.write_text("\n".join(wanted))
        say("the dependencies are installed")


def install_for_maps() -> None:
    """Install the extra `map` and OSRM's programs, unless both were installed earlier."""
    document = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = document["project"]["optional-dependencies"]["map"]
    osrm = runpy.run_path(str(ROOT / "filo2x" / "maps" / "osrm_release.py"))
    arguments = osrm["pip_arguments"](VENV)
    wanted = "\n".join([*packages, *arguments])
    if not (is_stamped("map-packages", wanted) and osrm["target"](VENV).exists()):
        say("installing the packages for maps, and the router OSRM")
        install(*packages)
        install(*arguments)
        (VENV / "map-packages").write_text(wanted)
        say("the packages for maps are installed")


def provide_maps(command: str, names_map: bool) -> bool:
    """Install what maps need, if the command names a map or gets all tools; say if that was done.

    OSRM has no wheel for some systems. That stops only a command that names a map.
    """
    if not names_map and command in ("filo2x", "nox"):
        return False
    try:
        install_for_maps()
    except SetUpError as error:
        if names_map:
            raise
        say(f"maps will not work: {error}")
        return False
    return True


def build_engine() -> None:
    """Install the checkout and compile its engine, if stale. A failure keeps the old engine."""
    sources, mode, old_binaries = fingerprint(), compile_mode(), binaries()
    if is_stamped("engine", engine_state(sources)):
        return
    if mode != "0" and not (shutil.which("gcc") or shutil.which("cc")):
        raise SetUpError("the engine needs a C compiler; install gcc")
    for stamp in VENV.glob("ready*"):
        stamp.unlink()
    shutil.rmtree(ROOT / "build", ignore_errors=True)
    say(BUILD_MESSAGES[mode][0])
    install("--no-deps", "--editable", ".")
    for path, _ in old_binaries.items() & binaries().items():  # this build did not replace them
        path.unlink()
    (VENV / "engine").write_text(engine_state(sources))
    say(BUILD_MESSAGES[mode][1])


def update(command: str) -> None:
    """Install the packages that a command needs, and build the engine at the same time."""
    with ThreadPoolExecutor() as pool:
        steps = [pool.submit(install_packages, with_tools=command != "filo2x")]
        if command != "nox":  # its sessions build their own copies
            steps.append(pool.submit(build_engine))
        for step in steps:
            step.result()


def stamp_as_ready(command: str, has_maps: bool) -> None:
    """Let `scripts/run` start at once, until a source or FILO2X_COMPILE changes."""
    # Compile the bytecode as pip would, since Python itself may be told not to keep it.
    with suppress(SetUpError):  # the command itself will show a syntax error
        output(PYTHON, "-m", "compileall", "-q", ROOT / "filo2x")
    if is_stamped("engine", engine_state(fingerprint())):  # a source may have changed meanwhile
        stamps = {"ready": True, "ready-with-map": has_maps}
        stamps["ready-with-tools"] = command not in ("filo2x", "nox")
        for name in filter(stamps.get, stamps):
            (VENV / name).write_text(f"{ROOT}\n{compile_mode()}\n")


def prepare(command: str) -> None:
    """Bring `.venv` up to date for a command, first making it with the best Python that works."""
    if PYTHON.exists() and is_stamped("made-in", str(ROOT)):
        update(command)
        return
    failure = SetUpError("there is no Python")
    for python in candidates():
        try:
            say(f"making .venv with {python}")
            output(python, "-m", "venv", "--clear", VENV)
            update(command)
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
            compile_mode()  # refuses a wrong value before any download
            prepare(sys.argv[1])
            stamp_as_ready(sys.argv[1], provide_maps(sys.argv[1], "map" in sys.argv[2:]))
        except SetUpError as error:
            sys.exit(f"filo2x set-up: {error}")
        except KeyboardInterrupt:
            sys.exit(130)
