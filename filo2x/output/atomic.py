"""This module replaces files atomically, so that no reader ever sees half a file."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from filo2x.model.errors import InstanceError


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a temporary file for writing, which replaces `path` if the block raises nothing."""
    with _temporary_path(path) as (target, temporary):
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)


def ensure_writable(path: Path) -> None:
    """Raise now if `replacing(path)` could not write there later. No file is changed."""
    with _temporary_path(path) as (_, temporary):
        temporary.touch(exist_ok=False)


def refuse_overwriting(output: Path, inputs: Iterable[Path | None]) -> None:
    """Raise if `output` is the same file as one of the `inputs`."""
    for path in inputs:
        if path is not None and path.exists() and output.exists() and output.samefile(path):
            raise InstanceError(f"cannot write {output}: it is one of the input files")


@contextmanager
def _temporary_path(path: Path) -> Iterator[tuple[Path, Path]]:
    """Yield the real path behind `path`, and an unused path beside it that is deleted afterwards.

    Raise `InstanceError` if the target cannot be replaced, or if the block raises `OSError`.
    """
    target = Path(os.path.realpath(path))  # write through a link
    temporary = target.parent / f".filo2x-{os.urandom(6).hex()}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise InstanceError(f"cannot write {path}: it is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InstanceError(f"cannot write {path}: it is read-only")
        try:
            yield target, temporary
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InstanceError(f"cannot write {path}: {error.strerror or error}") from None
