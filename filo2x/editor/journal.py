"""This module keeps the edits of a plan in a file beside it, so that a crash loses none.

The journal has a JSON object on each line. The first holds the plan as it was opened, and each
further one is an `Entry`. An edit is on the disk before the page is told that it was made.
"""

import os
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter, ValidationError

from filo2x.editor.commands import Entry
from filo2x.model.errors import InstanceError


@dataclass(frozen=True, kw_only=True)
class JournalHead:
    """A `JournalHead` is the first line of a journal."""

    format: Literal["filo2x-edits-1"]
    digest: str  # of the plan's file, as it was opened
    plan: str  # the plan's JSON
    opening: str = ""  # the options that made the first edit, if any did


_HEAD = TypeAdapter(JournalHead)
_ENTRY: TypeAdapter[Entry] = TypeAdapter(Annotated[Entry, Field(discriminator="op")])
_START = b'{"format":"filo2x-edits-1"'  # how a journal begins


class Journal:
    """A `Journal` reads and extends the file of a plan's edits. The first edit creates it."""

    def __init__(self, plan_path: Path) -> None:
        self.plan_path = plan_path
        self.path = plan_path.with_name(f"{plan_path.name}.edits")
        self._size = 0  # the file's size after this editor's last line

    @property
    def is_empty(self) -> bool:
        """Return whether the journal has no line yet, not even its head."""
        return not self._size

    def read(self) -> tuple[JournalHead, list[Entry]] | None:
        """Return what an earlier editor left in the file, or None if it left nothing.

        A last line that a crash cut short is dropped, since that edit was never confirmed. Raise
        `InstanceError` if the file is something else, or is damaged.
        """
        if not os.path.lexists(self.path):
            return None
        try:
            content = self.path.read_bytes() if self.path.is_file() else b"?"
            if self.path.is_symlink() or not _START.startswith(content[: len(_START)]):
                raise InstanceError(f"{self.path} is needed for a journal of edits, but is not one")
            lines = content.split(b"\n")[:-1]
            head = _HEAD.validate_json(lines[0]) if lines else None
            entries = [_ENTRY.validate_json(line) for line in lines[1:]]
            self._size = content.rfind(b"\n") + 1
            os.truncate(self.path, self._size)
        except OSError as error:
            raise InstanceError(f"cannot read {self.path}: {error.strerror}") from None
        except ValidationError:
            raise InstanceError(f"{self.path} is damaged; delete it to drop its edits") from None
        return None if head is None else (head, entries)

    def append(self, entry: Entry, head: JournalHead | None = None) -> None:
        """Add an entry, after the `head` if one is given, and wait until it is on the disk.

        Raise `InstanceError`, and leave the file as it was, if it cannot be written or if another
        editor has changed it.
        """
        lines = [*([_HEAD.dump_json(head)] if head else []), _ENTRY.dump_json(entry)]
        content = b"\n".join(lines) + b"\n"
        try:
            if self._size_on_disk() != self._size:
                raise InstanceError(
                    f"another filo2x edit has changed {self.path}; go on in that one, or start anew"
                )
            if self.is_empty:
                self.path.touch(0o600)
                with suppress(OSError):  # Whoever may read the plan may read its edits.
                    shutil.copymode(self.plan_path, self.path)
                    self.path.chmod(self.path.stat().st_mode | 0o600)
            with self.path.open("ab") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            with suppress(OSError):
                os.truncate(self.path, self._size)
            raise InstanceError(f"cannot write {self.path}: {error.strerror}") from None
        self._size += len(content)

    def delete(self) -> None:
        """Delete the file, unless another editor has changed it."""
        with suppress(OSError):
            if self._size_on_disk() == self._size:
                self.path.unlink()
                self._size = 0

    def _size_on_disk(self) -> int:
        """Return the size that the file has now, or 0 if there is none."""
        return self.path.stat().st_size if self.path.exists() else 0
