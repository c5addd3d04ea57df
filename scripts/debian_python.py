"""Building CPython from Debian's source package."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from steps import SetUpError, output, say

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


def debian_mirror() -> str:
    """The main Debian archive that this machine's apt is set to use."""
    listing = output("apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)")
    for address in listing.split():
        if address.rstrip("/").endswith("/debian"):
            return address
    raise SetUpError("apt knows no Debian archive")


def install_missing_headers() -> None:
    def missing(header: str) -> bool:
        source = f"#include <{header}>\n".encode()
        probe = subprocess.run(["gcc", "-E", "-"], input=source, capture_output=True, check=False)
        return probe.returncode != 0

    packages = [package for package, header in DEBIAN_HEADERS.items() if missing(header)]
    packages += [] if shutil.which("make") else ["make"]
    if packages and os.geteuid() != 0:
        raise SetUpError(f"to build Python, first run `sudo apt-get install {' '.join(packages)}`")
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
    shutil.unpack_archive(next(work.glob("python*.orig.tar.?z")), work)  # apt checked its signature
    return next(work.glob("Python-*"))


def build(version: str, prefix: Path, free_threaded: bool) -> None:
    if not (shutil.which("apt-get") and shutil.which("gcc")):
        raise SetUpError("building Python needs Debian's apt-get, and gcc")
    with tempfile.TemporaryDirectory() as work:
        say(f"downloading the source of Python {version}")
        source = download_source(version, Path(work))
        install_missing_headers()
        say("configuring Python")
        # Debugging symbols and -O3 would double the wait, and the engine has its own flags.
        options = ["--disable-test-modules", "--without-static-libpython", "OPT=-DNDEBUG -O2"]
        options += ["--disable-gil"] if free_threaded else []
        output("./configure", *options, f"--prefix={prefix}", cwd=source)
        say("compiling Python (about two minutes)")
        output("make", f"-j{os.cpu_count()}", cwd=source)
        say(f"installing Python into {prefix}")
        output("make", "install", cwd=source)
