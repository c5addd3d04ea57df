"""This file defines the checks. `scripts/run nox` runs the default ones; `nox -l` lists all."""

import re
import runpy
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
OSRM = runpy.run_path(str(ROOT / "filo2x" / "maps" / "osrm_release.py"))
VERSIONS = ["3.11", "3.12", "3.13", "3.13t", "3.14", "3.14t"]  # a "t" means free-threaded
GIL_VERSION = "3.11"  # mypy and import-linter do not install on 3.13t
PACKAGING_VERSIONS = [GIL_VERSION, "3.13t", "3.14t"]
BIOME = "@biomejs/biome@2.6.12"  # checks the scripts and styles of the page and the editor
# `scripts/run` and the packaging session's wheel cover the full, profile-guided build.
QUICK_BUILD = {"FILO2X_COMPILE": "quick"}


def interpreter(version: str) -> str:
    """Return the path of a Python version, such as "3.13t", and install it first if missing."""
    finder = [sys.executable, str(ROOT / "scripts" / "find_python.py"), version]
    return subprocess.run(finder, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def environment(session: nox.Session, version: str, folder: Path) -> Path:
    """Make a virtual environment in the folder unless it has one, and return its Python."""
    python = folder / "bin" / "python"
    if not python.exists():
        session.run(interpreter(version), "-m", "venv", folder, external=True)
    return python


def install(session: nox.Session, python: Path, *args: str | Path, compiled: bool = True) -> None:
    """Run `pip install`. If that builds filo2x, `compiled` picks the quick build or none."""
    env = QUICK_BUILD if compiled else {"FILO2X_COMPILE": "0"}
    session.run(python, "-m", "pip", "install", "-q", *args, env=env, external=True)


def install_as_users_do(session: nox.Session, python: Path, package: str) -> None:
    """Install with plain pip, and fail if it builds any dependency but librt from source."""
    log = session.run(python, "-m", "pip", "install", package, external=True, silent=True)
    built = set(re.findall(r"Building wheel for (\S+)", str(log))) - {"filo2x", "librt"}
    if built:
        session.error(f"pip built {', '.join(sorted(built))} from source")


def group(name: str) -> tuple[str, ...]:
    """Return the requirements of one of the dependency groups in pyproject.toml."""
    return nox.project.dependency_groups(PROJECT, name)


def clean_copy(folder: Path) -> Path:
    """Copy the checkout, without built or hidden files, to `folder/source`; return that path."""
    ignore = shutil.ignore_patterns(".*", "*.so", "build", "dist", "*.egg-info", "__pycache__")
    return shutil.copytree(ROOT, folder / "source", ignore=ignore)


def lowest_versions() -> list[str]:
    """Return each dependency and extra, pinned to the lowest version in pyproject.toml."""
    project = PROJECT["project"]
    packages = chain(project["dependencies"], *project["optional-dependencies"].values())
    return [package.replace(">=", "==", 1) for package in packages]


def run_tests(session: nox.Session, version: str, *pins: str, compiled: bool) -> None:
    """Install a copy of the checkout with the requirements `pins`, and run the tests on it."""
    python = environment(session, version, ROOT / ".nox" / f"tests-{version}-{compiled}")
    with tempfile.TemporaryDirectory() as scratch:
        source = clean_copy(Path(scratch))
        packages = (f"{source}[plot,dask,server,map]", *group("test"), *pins)
        install(session, python, *packages, compiled=compiled)
        install(session, python, *OSRM["pip_arguments"](python.parent.parent))
        shutil.rmtree(source / "filo2x")  # so that the tests import the installed package
        with session.chdir(source):
            check = f"from filo2x.search.runtime import COMPILED; assert COMPILED is {compiled}"
            session.run(python, "-c", check, external=True)
            session.run(python, "-m", "pytest", "-q", "-n", "auto", *session.posargs, external=True)


@nox.session(python=False)
def lint(session: nox.Session) -> None:
    """Check all code with ruff or Biome, and the direction of imports with import-linter."""
    python = environment(session, GIL_VERSION, ROOT / ".nox" / "linters")
    install(session, python, *group("lint"))
    run = partial(session.run, external=True)
    ruff = python.with_name("ruff")
    run(ruff, "check")
    run(ruff, "format", "--check")
    run(ruff, "check", "--preview", "--select=PLC2701")  # imports of private names
    run(python.with_name("lint-imports"), "--no-cache")
    run("npx", "--yes", BIOME, "ci", "--error-on-warnings")


@nox.session
def wheels(session: nox.Session) -> None:
    """Check that cibuildwheel would build a wheel for every interpreter in its configuration."""
    session.install(*group("wheels"))
    listing = session.run("cibuildwheel", "--print-build-identifiers", silent=True)
    tags = {line.partition("-")[0] for line in str(listing).split()}
    if missing := {tag[:-2] for tag in PROJECT["tool"]["cibuildwheel"]["build"]} - tags:
        session.error(f"cibuildwheel would not build {', '.join(sorted(missing))}")


@nox.session(python=False)
def types(session: nox.Session) -> None:
    """Run mypy --strict on the source, and on a user's program in which no value may be Any."""
    python = environment(session, GIL_VERSION, ROOT / ".nox" / "types")
    project = PROJECT["project"]
    extras = project["optional-dependencies"]
    packages = [*project["dependencies"], *extras["plot"], *extras["server"], *extras["map"]]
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
    """Run the tests on the compiled package."""
    run_tests(session, version, compiled=True)


@nox.session(python=False)
def interpreted(session: nox.Session) -> None:
    """Run the tests with nothing compiled, and each dependency at its lowest version."""
    run_tests(session, GIL_VERSION, *lowest_versions(), compiled=False)


@nox.session
@nox.parametrize("version", PACKAGING_VERSIONS, ids=PACKAGING_VERSIONS)
def packaging(session: nox.Session, version: str) -> None:
    """Check that pip and uv install a wheel, an sdist, the last commit and the checkout."""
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
                    command = ("uv", "pip", "install", "-q", "--python", python, package)
                    session.run(*command, env=QUICK_BUILD)
                options = ["--serve"] if "[server]" in package else []
                session.run(python, ROOT / "scripts" / "smoke_test.py", *options, external=True)
                shutil.rmtree("venv")


@nox.session(python=False)
def docs(session: nox.Session) -> None:
    """Build the docs as a web site in build/site, and fail on any warning."""
    python = environment(session, GIL_VERSION, ROOT / ".nox" / "docs")
    install(session, python, *group("docs"))
    with tempfile.TemporaryDirectory() as scratch:
        pages = Path(scratch, "pages")
        shutil.copytree(ROOT / "docs", pages / "docs")
        (pages / "instances").mkdir()
        for name in ("README.md", "CHANGELOG.md", "LICENSE", "instances/README.md"):
            shutil.copy(ROOT / name, pages / name)
        config = (pages / "docs" / "mkdocs.yml").rename(Path(scratch, "mkdocs.yml"))
        args = ("build", "--strict", "-f", config, "-d", ROOT / "build" / "site")
        session.run(python, "-m", "mkdocs", *args, external=True)
