"""This module replaces files atomically, so that no reader ever sees half a file."""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from filo2x.model.errors import InstanceError

_MAX_LINKS = 40  # the longest chain of symbolic links that is followed, as in Linux


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a temporary file for writing, which replaces `path` if the block raises nothing.

    A replaced file keeps its owner, group and mode. If this user cannot give a file that owner, the
    finished content is copied into the old file, which is not atomic. A stream, such as
    /dev/stdout, is not replaced: the block appends to it.
    """
    if is_stream(path):
        with _naming_errors(path), _open_stream(path) as file:
            yield file
        return
    with _temporary_path(path) as (target, temporary):
        with temporary.open("xb") as file:
            keeps_owner = not target.exists() or _copy_permissions(target, temporary)
            yield file
            file.flush()
            os.fsync(file.fileno())
        if keeps_owner:
            temporary.replace(target)
        else:
            shutil.copyfile(temporary, target)


def ensure_writable(path: Path) -> None:
    """Raise now if `replacing(path)` could not replace that file later. No file is changed.

    The error is an `InstanceError`. A stream, such as a pipe or /dev/stdout, is not checked.
    """
    if not is_stream(path):
        with _temporary_path(path) as (_, temporary):
            temporary.touch(exist_ok=False)


def is_stream(path: Path) -> bool:
    """Return whether a path is a pipe, a terminal, or a name like /dev/stdout for an open file."""
    with _naming_errors(path):
        return _descriptor(path) is not None or path.is_fifo() or path.is_char_device()


def _descriptor(path: Path) -> int | None:
    """Return the file descriptor that a path names, such as 1 for /dev/stdout, or None."""
    for _ in range(_MAX_LINKS):
        path = Path(os.path.realpath(path.parent), path.name)
        if match := re.fullmatch(rf"(?:/dev|/proc/{os.getpid()})/fd/([0-9]{{1,9}})", str(path)):
            return int(match[1])
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _open_stream(path: Path) -> BinaryIO:
    """Open a stream, to write after what it holds and what this process has printed.

    A stream is a pipe, a device, or a name like /dev/stdout. For such a name, stdout is flushed
    first, and closing the result leaves the descriptor open.
    """
    if (descriptor := _descriptor(path)) is None:
        return path.open("ab")
    sys.stdout.flush()
    return open(descriptor, "wb", closefd=False)  # opening the path would lose the file position


def _copy_permissions(source: Path, copy: Path) -> bool:
    """Give `copy` the owner, group and mode of `source`, and return True.

    If this user may not do so, make `copy` private, and return False.
    """
    wanted, actual = source.stat(), copy.stat()
    if (wanted.st_uid, wanted.st_gid) != (actual.st_uid, actual.st_gid):
        try:
            os.chown(copy, wanted.st_uid, wanted.st_gid)
        except OSError:
            copy.chmod(0o600)
            return False
    shutil.copymode(source, copy)
    return True


@contextmanager
def _temporary_path(path: Path) -> Iterator[tuple[Path, Path]]:
    """Yield the real path behind `path`, and an unused path beside it that is deleted afterwards.

    Raise `InstanceError` if the target cannot be replaced, or if the block raises `OSError`.
    """
    target = Path(os.path.realpath(path))  # write through a link
    temporary = target.parent / f".filo2x-{os.urandom(6).hex()}.tmp"
    with _naming_errors(path):
        if target.exists() and not target.is_file():
            raise InstanceError(f"cannot write {path}: it is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InstanceError(f"cannot write {path}: it is read-only")
        try:
            yield target, temporary
        finally:
            temporary.unlink(missing_ok=True)


@contextmanager
def _naming_errors(path: Path) -> Iterator[None]:
    """Turn an `OSError` of the block, except a closed pipe, into an `InstanceError` on `path`."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InstanceError(f"cannot write {path}: {error.strerror or error}") from None
