"""Replacing a file so that it is always either whole and old, or whole and new."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from filo2x.model.errors import InstanceError


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path`, if the block ends well."""
    with _draft(path) as (target, draft):
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def ensure_writable(path: Path) -> None:
    """Fail now as `replacing` would later, and change nothing."""
    with _draft(path) as (_, draft):
        draft.touch(exist_ok=False)


def refuse_overwriting(output: Path, inputs: Iterable[Path | None]) -> None:
    for path in inputs:
        if path is not None and path.exists() and output.exists() and output.samefile(path):
            raise InstanceError(f"cannot write {output}: it is one of the input files")


@contextmanager
def _draft(path: Path) -> Iterator[tuple[Path, Path]]:
    target = Path(os.path.realpath(path))  # write through a link
    draft = target.parent / f".filo2x-{os.urandom(6).hex()}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise InstanceError(f"cannot write {path}: it is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InstanceError(f"cannot write {path}: it is read-only")
        try:
            yield target, draft
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InstanceError(f"cannot write {path}: {error.strerror or error}") from None
