"""Print the path of a free-threaded CPython, installing one first if there is none.

    python3 scripts/find_python.py [3.13 | 3.14]

The order is: one already installed, one from uv, one built from Debian's source package
into the user's cache. Only the path goes to stdout.
"""

import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "filo2x"
DEBIAN_SUITES = {"3.13": "trixie", "3.14": "forky"}
DEBIAN_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
# The C libraries behind the standard modules that pip, numpy and the tests import.
DEBIAN_HEADERS = {
    "libssl-dev": "openssl/ssl.h",
    "zlib1g-dev": "zlib.h",
    "libffi-dev": "ffi.h",
    "libbz2-dev": "bzlib.h",
    "liblzma-dev": "lzma.h",
    "libsqlite3-dev": "sqlite3.h",
}


def say(message: str) -> None:
    print(f"filo2x set-up: {message}", file=sys.stderr, flush=True)


def output(*command: str | Path, cwd: Path | None = None) -> str:
    """Run a command and return its stdout; on failure, exit with the end of what it printed."""
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    if done.returncode:
        tail = "\n".join((done.stdout + done.stderr).splitlines()[-20:])
        sys.exit(f"{tail}\nfilo2x set-up: `{' '.join(map(str, command))}` failed")
    return done.stdout


def is_free_threaded(python: str, version: str) -> bool:
    probe = (
        "import ssl, sys, sysconfig, venv;"
        "print('%d.%d' % sys.version_info[:2], sysconfig.get_config_var('Py_GIL_DISABLED'))"
    )
    try:
        done = subprocess.run([python, "-c", probe], capture_output=True, text=True, check=False)
    except OSError:
        return False
    return done.stdout.split() == [version, "1"]


def installed(version: str) -> Iterator[str]:
    name = f"python{version}t"
    yield str(CACHE / name / "bin" / name)
    yield shutil.which(name) or name
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    yield from map(str, sorted(pyenv.glob(f"versions/{version}*t/bin/python"), reverse=True))


def from_uv(version: str) -> Iterator[str]:
    if uv := shutil.which("uv"):
        say(f"asking uv for Python {version}t")
        for verb in ("install", "find"):
            done = subprocess.run(
                [uv, "python", verb, f"{version}t"], capture_output=True, text=True, check=False
            )
        yield done.stdout.strip()


def debian_mirror() -> str:
    """The main Debian archive that this machine's apt is set to use."""
    listing = output("apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)")
    for address in listing.split():
        if address.rstrip("/").endswith("/debian"):
            return address
    sys.exit("filo2x set-up: apt knows no Debian archive; install uv or a free-threaded Python")


def install_missing_headers() -> None:
    def missing(header: str) -> bool:
        source = f"#include <{header}>\n".encode()
        probe = subprocess.run(["gcc", "-E", "-"], input=source, capture_output=True, check=False)
        return probe.returncode != 0

    packages = [package for package, header in DEBIAN_HEADERS.items() if missing(header)]
    packages += [] if shutil.which("make") else ["make"]
    if packages and os.geteuid() != 0:
        sys.exit(f"filo2x set-up: first run `sudo apt-get install {' '.join(packages)}`")
    if packages:
        say(f"installing {', '.join(packages)}")
        output("apt-get", "update")
        output("apt-get", "install", "--yes", *packages)


def download_source(version: str, work: Path) -> Path:
    """Fetch Debian's source package through a private apt state; return the unpacked tree."""
    (work / "lists" / "partial").mkdir(parents=True)
    (work / "sources.list").write_text(
        f"deb-src [signed-by={DEBIAN_KEYRING}] {debian_mirror()} {DEBIAN_SUITES[version]} main\n"
    )
    apt = [
        "apt-get",
        f"-oDir::Etc::sourcelist={work / 'sources.list'}",
        "-oDir::Etc::sourceparts=-",
        f"-oDir::State::lists={work / 'lists'}",
        f"-oDir::Cache={work}",
    ]
    output(*apt, "update", cwd=work)
    output(*apt, "source", "--download-only", f"python{version}", cwd=work)
    with tarfile.open(next(work.glob("python*.orig.tar.?z"))) as archive:
        archive.extractall(work, filter="data")
    return next(work.glob("Python-*"))


def from_debian_source(version: str) -> Iterator[str]:
    if not (shutil.which("apt-get") and shutil.which("gcc")):
        return
    prefix = CACHE / f"python{version}t"
    say(f"building Python {version}t into {prefix} (once; about three minutes)")
    install_missing_headers()
    with tempfile.TemporaryDirectory() as work:
        source = download_source(version, Path(work))
        options = ["--disable-gil", "--disable-test-modules", f"--prefix={prefix}"]
        output("./configure", *options, cwd=source)
        output("make", f"-j{os.cpu_count()}", cwd=source)
        output("make", "install", cwd=source)
    yield str(prefix / "bin" / f"python{version}t")


def find_python(version: str = "3.13") -> str:
    for source in (installed, from_uv, from_debian_source):
        for python in source(version):
            if is_free_threaded(python, version):
                return python
    sys.exit(f"filo2x set-up: no free-threaded Python {version}; install uv, then try again")


if __name__ == "__main__":
    print(find_python(*sys.argv[1:2]))
