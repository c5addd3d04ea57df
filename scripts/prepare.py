"""Bring `.venv` and the compiled engine up to date with the checkout. `scripts/run` calls this."""

import fcntl
import hashlib
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path

from find_python import find_python, output, say

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
# Besides the compiled modules themselves, those whose constants and types mypyc builds in.
ENGINE_SOURCES = (
    "filo2x/engine/**/*.py",
    "filo2x/parallel/dispatcher.py",
    "filo2x/parallel/solver.py",
    "filo2x/packed.py",
    "filo2x/tuning.py",
    "scripts/train_engine.py",
    "filo2x/model/params.py",
    "setup.py",
    "scripts/build_backend.py",
    "pyproject.toml",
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
    output(PYTHON, "-m", "pip", "install", "--quiet", "--prefer-binary", *arguments, cwd=ROOT)


def prepare() -> None:
    if not (PYTHON.exists() and is_stamped("made-in", str(ROOT))):
        python = find_python()
        say("making .venv")
        subprocess.run([python, "-m", "venv", "--clear", VENV], check=True)
        install("pip>=25.1")  # for dependency groups
        (VENV / "made-in").write_text(str(ROOT))

    requirements, sources = fingerprint(["pyproject.toml"]), fingerprint(ENGINE_SOURCES)
    if is_stamped("engine", engine_state(sources)):
        return
    (VENV / "engine").unlink(missing_ok=True)
    for binary in binaries():
        binary.unlink()
    shutil.rmtree(ROOT / "build", ignore_errors=True)
    if is_stamped("requirements", requirements):
        say("compiling the engine (about two minutes)")
        install("--no-deps", "--editable", ".")
    else:
        say("installing the dependencies and compiling the engine (about three minutes)")
        install("--editable", ".[plot,dask]", "--group", "dev")
        (VENV / "requirements").write_text(requirements)
    (VENV / "engine").write_text(engine_state(sources))


if __name__ == "__main__":
    with Path(__file__).open() as lock:  # two commands at once must not both build
        fcntl.flock(lock, fcntl.LOCK_EX)
        prepare()
