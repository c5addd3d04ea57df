"""This module keeps what is built from maps, so that no reader ever finds half of a build."""

import json
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs
from filelock import FileLock, Timeout

from filo2x.model.context import POLL_SECONDS, current_call
from filo2x.model.errors import InstanceError
from filo2x.model.notices import logger

_MANIFEST = "manifest.json"  # the size of each file of a finished build
_UNUSED_SECONDS = 30 * 24 * 3600  # a map's folder is deleted when it has not been used for so long


def cache_root() -> Path:
    """Return the folder that holds a folder for each map."""
    return platformdirs.user_cache_path("filo2x") / "maps"


def build_once(target: Path, build: Callable[[Path], object], activity: str) -> Path:
    """Return the folder `target`, which `build` fills first unless it is there and whole.

    `build` gets an empty folder, which becomes `target` only if it returns. Of several threads or
    processes, one builds and the others wait. `activity` is shown meanwhile. The current call's
    clock stands still during the build, so that it does not count against a time limit.
    """
    if _is_whole(target):
        with suppress(OSError):  # the cache may be read-only
            os.utime(target.parent)
        return target
    logger.info("%s", activity, extra={"phase": activity, "notice": True})
    try:
        target.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with current_call().paused(), _locked(target.with_name(f"{target.name}.lock")):
            if not _is_whole(target):
                _delete_unused_maps(target.parent)
                _build(target, build)
    except OSError as error:
        cause = f"{error.strerror or error} ({error.filename or target})"
        raise InstanceError(f"cannot write to the cache of maps: {cause}") from None
    return target


def _build(target: Path, build: Callable[[Path], object]) -> None:
    """Run `build` in a new folder, and rename that to `target`. The caller holds the lock."""
    for leftover in [target, *target.parent.glob(f"{target.name}.partial-*")]:
        shutil.rmtree(leftover, ignore_errors=True)
    folder = Path(tempfile.mkdtemp(prefix=f"{target.name}.partial-", dir=target.parent))
    try:
        build(folder)
        sizes = {file.name: file.stat().st_size for file in folder.iterdir()}
        (folder / _MANIFEST).write_text(json.dumps(sizes))
        for file in folder.iterdir():
            with file.open("ab") as stream:
                os.fsync(stream.fileno())
        folder.rename(target)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _is_whole(folder: Path) -> bool:
    """Return whether a folder holds a finished build, with no file since deleted or cut short."""
    try:
        sizes = json.loads((folder / _MANIFEST).read_bytes())
        return all((folder / name).stat().st_size == size for name, size in sizes.items())
    except (OSError, ValueError):
        return False


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a lock that ends with its process. The wait for it ends if the call is cancelled."""
    lock = FileLock(path)
    while not lock.is_locked:
        current_call().poll()
        with suppress(Timeout):
            lock.acquire(timeout=POLL_SECONDS)
    try:
        yield
    finally:
        lock.release()


def _delete_unused_maps(current: Path) -> None:
    """Delete the folders, beside `current`, of the maps that have not been used for 30 days."""
    for folder in current.parent.glob("?" * len(current.name)):
        with suppress(OSError):
            if folder != current and time.time() - folder.stat().st_mtime > _UNUSED_SECONDS:
                shutil.rmtree(folder)
