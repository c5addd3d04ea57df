"""The project's checks: `scripts/run nox` runs the default ones, and `nox --list` names all."""

import re
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from itertools import chain
from pathlib import Path

import nox

nox.options.sessions = ["lint", "types", "wheels", "tests(3.13t)", "tests(3.11)", "interpreted"]
nox.options.default_venv_backend = "venv"
nox.options.reuse_venv = "yes"

ROOT = Path(__file__).resolve().parent
PROJECT = nox.project.load_toml(ROOT / "pyproject.toml")
VERSIONS = ["3.11", "3.12", "3.13", "3.13t", "3.14", "3.14t"]
GIL_VERSION = "3.11"  # mypy and import-linter do not install on 3.13t
PACKAGED = [GIL_VERSION, "3.13t", "3.14t"]
# `scripts/run` and the packaging session's wheel cover the full, profile-guided build.
QUICK_BUILD = {"FILO2X_COMPILE": "quick"}


def interpreter(version: str) -> str:
    """A Python's path. It is installed if it is missing."""
    finder = [sys.executable, str(ROOT / "scripts" / "find_python.py"), version]
    return subprocess.run(finder, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def environment(session: nox.Session, version: str, folder: Path) -> Path:
    """Make or reuse a virtual environment; return its Python."""
    python = folder / "bin" / "python"
    if not python.exists():
        session.run(interpreter(version), "-m", "venv", folder, external=True)
    return python


def install(session: nox.Session, python: Path, *words: str | Path, compiled: bool = True) -> None:
    env = QUICK_BUILD if compiled else {"FILO2X_COMPILE": "0"}
    session.run(python, "-m", "pip", "install", "-q", *words, env=env, external=True)


def install_as_users_do(session: nox.Session, python: Path, package: str) -> None:
    """With the environment's own pip and no flag. Only librt may lack a wheel."""
    log = session.run(python, "-m", "pip", "install", package, external=True, silent=True)
    built = set(re.findall(r"Building wheel for (\S+)", str(log))) - {"filo2x", "librt"}
    if built:
        session.error(f"pip built {', '.join(sorted(built))} from source")


def group(name: str) -> tuple[str, ...]:
    return nox.project.dependency_groups(PROJECT, name)


def clean_copy(folder: Path) -> Path:
    """The sources with nothing built, so that a build neither sees nor disturbs the checkout."""
    ignore = shutil.ignore_patterns(".*", "*.so", "build", "dist", "*.egg-info", "__pycache__")
    return shutil.copytree(ROOT, folder / "source", ignore=ignore)


def floors() -> list[str]:
    """Each dependency and extra, pinned to the lowest version that pyproject.toml allows."""
    project = PROJECT["project"]
    packages = chain(project["dependencies"], *project["optional-dependencies"].values())
    return [package.replace(">=", "==", 1) for package in packages]


def run_tests(session: nox.Session, version: str, *pins: str, compiled: bool) -> None:
    """Test the installed package, not the checkout."""
    python = environment(session, version, ROOT / ".nox" / f"tests-{version}-{compiled}")
    with tempfile.TemporaryDirectory() as scratch:
        source = clean_copy(Path(scratch))
        packages = (f"{source}[plot,dask,server]", *group("test"), *pins)
        install(session, python, *packages, compiled=compiled)
        shutil.rmtree(source / "filo2x")
        with session.chdir(source):
            check = f"from filo2x.search.runtime import COMPILED; assert COMPILED is {compiled}"
            session.run(python, "-c", check, external=True)
            session.run(python, "-m", "pytest", "-q", "-n", "auto", *session.posargs, external=True)


@nox.session(python=False)
def lint(session: nox.Session) -> None:
    """ruff, on all code; and the direction of imports."""
    python = environment(session, GIL_VERSION, ROOT / ".nox" / "linters")
    install(session, python, *group("lint"))
    run = partial(session.run, external=True)
    ruff = python.with_name("ruff")
    run(ruff, "check")
    run(ruff, "format", "--check")
    run(ruff, "check", "--preview", "--select=PLC2701")  # imports of private names
    run(python.with_name("lint-imports"), "--no-cache")


@nox.session
def wheels(session: nox.Session) -> None:
    """cibuildwheel takes its configuration, and would build for every interpreter listed."""
    session.install(*group("wheels"))
    listing = session.run("cibuildwheel", "--print-build-identifiers", silent=True)
    tags = {line.partition("-")[0] for line in str(listing).split()}
    if missing := {tag[:-2] for tag in PROJECT["tool"]["cibuildwheel"]["build"]} - tags:
        session.error(f"cibuildwheel would not build {', '.join(sorted(missing))}")


@nox.session(python=False)
def types(session: nox.Session) -> None:
    """mypy --strict on the source, and on a user's file with no Any allowed."""
    python = environment(session, GIL_VERSION, ROOT / ".nox" / "types")
    project = PROJECT["project"]
    extras = project["optional-dependencies"]
    packages = [*project["dependencies"], *extras["plot"], *extras["server"]]
    install(session, python, *packages, *group("types"))
    session.run(python, "-m", "mypy", external=True)
    with tempfile.TemporaryDirectory() as scratch:
        install(session, python, "--no-deps", clean_copy(Path(scratch)), compiled=False)
        user = shutil.copy(ROOT / "tests" / "typed_user.py", scratch)
        with session.chdir(scratch):
            session.run(
                python, "-m", "mypy", "--strict", "--disallow-any-expr", user, external=True
            )


@nox.session(python=False)
@nox.parametrize("version", VERSIONS, ids=VERSIONS)
def tests(session: nox.Session, version: str) -> None:
    """The tests, on the compiled package."""
    run_tests(session, version, compiled=True)


@nox.session(python=False)
def interpreted(session: nox.Session) -> None:
    """The tests, with nothing compiled, and each dependency at its lowest version."""
    run_tests(session, GIL_VERSION, *floors(), compiled=False)


@nox.session
@nox.parametrize("version", PACKAGED, ids=PACKAGED)
def packaging(session: nox.Session, version: str) -> None:
    """A wheel, an sdist, the last commit's git URL and the checkout install with pip and uv."""
    session.install("uv")
    base = interpreter(version)
    with tempfile.TemporaryDirectory() as scratch, session.chdir(scratch):
        session.run("uv", "build", "-q", "--python", base, "-o", "dist", clean_copy(Path(scratch)))
        wheel, sdist = (next(Path(scratch, "dist").glob(name)) for name in ("*.whl", "*.tar.gz"))
        git = f"filo2x[server] @ git+file://localhost{ROOT}"  # an older pip needs the host
        checkout = f"{clean_copy(Path(scratch, 'checkout'))}[plot]"
        for package in (f"{wheel}[server]", str(sdist), git, checkout):
            for installer in ("pip", "uv"):
                python = environment(session, version, Path(scratch, "venv"))
                if installer == "pip":
                    install_as_users_do(session, python, package)
                else:
                    words = ("uv", "pip", "install", "-q", "--python", python, package)
                    session.run(*words, env=QUICK_BUILD)
                options = ["--serve"] * ("[server]" in package)
                session.run(python, ROOT / "scripts" / "smoke_test.py", *options, external=True)
                shutil.rmtree("venv")


@nox.session(python=False)
def docs(session: nox.Session) -> None:
    """The manual as a site, in build/site. Any warning is an error."""
    python = environment(session, GIL_VERSION, ROOT / ".nox" / "docs")
    install(session, python, *group("docs"))
    with tempfile.TemporaryDirectory() as scratch:
        source = clean_copy(Path(scratch))
        pages = Path(scratch, "pages")
        for name in ("README.md", "LICENSE", "instances/README.md"):
            (pages / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source / name, pages / name)
        (source / "docs").rename(pages / "docs")
        config = (pages / "docs" / "mkdocs.yml").rename(Path(scratch, "mkdocs.yml"))
        words = ("build", "--strict", "-f", config, "-d", ROOT / "build" / "site")
        session.run(python, "-m", "mkdocs", *words, external=True)


@nox.session(python=False)
def benchmarks(session: nox.Session) -> None:
    """The asv suite, on the checkout's free-threaded 3.13. Arguments go to `asv run`."""
    asv = (ROOT / "scripts" / "run", "asv", "--config", ROOT / "asv_benchmarks" / "asv.conf.json")
    session.run(*asv, "machine", "--yes", external=True, silent=True)
    session.run(*asv, "run", "--python=same", "--show-stderr", *session.posargs, external=True)
