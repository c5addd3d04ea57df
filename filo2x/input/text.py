"""From a path to text: compression, encodings and line ends, for every reader."""

import codecs
import gzip
import io
import os
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from filo2x.input.code_pages import likeliest_code_page
from filo2x.model.errors import InstanceError

MAX_BYTES = 2 << 30
STDIN = Path("-")
_HEAD_BYTES = 1 << 16
_CHUNK = 1 << 22
_TRUSTED_BYTES = 64 << 20  # compressed data may unpack to this much before it is measured
_MOST_COMPRESSION = 200  # real tables shrink about five times
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


class Text(NamedTuple):
    content: str  # lines end in "\n"
    guess: str = ""  # the code page taken, if the bytes were not Unicode and none was named


@contextmanager
def errors_in(path: Path | str) -> Iterator[None]:
    """Name the file in the errors raised inside."""
    try:
        yield
    except InstanceError as error:
        raise type(error)(f"{'standard input' if path == STDIN else path}: {error}") from None


def read_bytes(path: Path, check_head: Callable[[bytes], None] = lambda _: None) -> bytes:
    """A file's content, unzipped. `check_head` may refuse it before most of it is read."""
    try:
        if path == STDIN and not path.exists():
            data = _read(sys.stdin.buffer, check_head)
        else:
            with path.open("rb") as file:
                check_size(os.fstat(file.fileno()).st_size)
                data = _read(file, check_head)
        return _unzipped(data, check_head) if data.startswith(b"\x1f\x8b") else data
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InstanceError(f"the gzip data is damaged or cut off ({error})") from None
    except OSError as error:
        raise InstanceError(f"cannot read the file: {error.strerror or error}") from None


def check_size(size: int, compressed: int | None = None) -> None:
    if size > MAX_BYTES:
        raise InstanceError("the file is larger than the limit of 2 GiB")
    if compressed is not None and size > max(_TRUSTED_BYTES, _MOST_COMPRESSION * compressed):
        raise InstanceError(
            f"the file unpacks to over {_MOST_COMPRESSION} times its size, which is the limit "
            "for compressed files; if it is real data, unpack it first"
        )


def _read(source: BinaryIO | gzip.GzipFile, check_head: Callable[[bytes], None]) -> bytes:
    content, chunk = io.BytesIO(), source.read(_HEAD_BYTES)
    check_head(chunk)
    while chunk:
        check_size(content.tell() + len(chunk))
        content.write(chunk)
        chunk = source.read(_CHUNK)
    return content.getvalue()


def _unzipped(data: bytes, check_head: Callable[[bytes], None]) -> bytes:
    with gzip.open(io.BytesIO(data)) as source:
        if len(start := source.read(_TRUSTED_BYTES)) < _TRUSTED_BYTES:
            check_head(start[:_HEAD_BYTES])
            return start
        while source.read(_CHUNK):  # measure it before any more memory is spent
            check_size(source.tell(), len(data))
        source.seek(0)
        return _read(source, check_head)


def decode(data: bytes, encoding: str | None = None) -> Text:
    """A byte-order mark decides; then `encoding`; then UTF-16 or UTF-8, if the bytes are that."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and (head := data[:200]).count(0) * 4 > len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    guess = ""
    try:
        content = data.decode(encoding or "utf-8")
    except LookupError:
        raise InstanceError(f"there is no text encoding called {encoding!r}") from None
    except UnicodeError as error:
        if encoding is not None:
            raise InstanceError(f"the file is not valid {encoding} text ({error})") from None
        content, guess = _guessed(data)
    if "\0" in content:
        raise InstanceError("this is not a text file")
    content = content.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return Text(content, guess)


def _guessed(data: bytes) -> Text:
    """Text that is not all UTF-8. If most of it is, a line was pasted in from a legacy file."""
    mixed = data.decode("utf-8", errors="surrogateescape")
    sound = data.decode("utf-8", errors="ignore")
    if len(sound) - len(sound.encode("ascii", errors="ignore")) >= len(mixed) - len(sound):
        strays = {0xDC00 + at: bytes([at]).decode("cp1252", "replace") for at in range(128, 256)}
        return Text(mixed.translate(strays), "utf-8 mixed with cp1252")
    page = likeliest_code_page(data)
    return Text(data.decode(page, errors="replace"), page)


def quoted(text: str) -> str:
    """A piece of the user's file, fit for a one-line message."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:40] + "...")
