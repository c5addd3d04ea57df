"""From a path to text: compression, encodings and line ends, for every reader."""

import codecs
import gzip
import io
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from filo2x.model.errors import InstanceError

MAX_BYTES = 2 << 30
_HEAD_BYTES = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


class Text(NamedTuple):
    content: str  # lines end in "\n"
    is_guess: bool  # some legacy code page: only its ASCII characters are certain


@contextmanager
def errors_in(path: Path) -> Iterator[None]:
    """Name the file in the errors raised inside."""
    try:
        yield
    except InstanceError as error:
        raise type(error)(f"{path}: {error}") from None


def read_bytes(path: Path, check_head: Callable[[bytes], None] = lambda _: None) -> bytes:
    """A file's content, unzipped. `check_head` may refuse it before most of it is read."""
    try:
        with path.open("rb") as file:
            source = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            content = io.BytesIO()
            chunk = source.read(_HEAD_BYTES)
            check_head(chunk)
            while chunk:
                if content.tell() + content.write(chunk) > MAX_BYTES:
                    raise InstanceError("the file is larger than the limit of 2 GiB")
                chunk = source.read(1 << 22)
            return content.getvalue()
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InstanceError(f"the gzip data is damaged or cut off ({error})") from None
    except OSError as error:
        raise InstanceError(f"cannot read the file: {error.strerror or error}") from None


def decode(data: bytes, encoding: str | None = None) -> Text:
    """A byte-order mark decides; then `encoding`; then UTF-16 or UTF-8, if the bytes are that."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and (head := data[:200]).count(0) * 4 > len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    is_guess = False
    try:
        content = data.decode(encoding or "utf-8")
    except LookupError:
        raise InstanceError(f"there is no text encoding called {encoding!r}") from None
    except UnicodeError as error:
        if encoding is not None:
            raise InstanceError(f"the file is not valid {encoding} text ({error})") from None
        content, is_guess = data.decode("cp1252", errors="replace"), True
    if "\0" in content:
        raise InstanceError("this is not a text file")
    content = content.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return Text(content, is_guess)


def quoted(text: str) -> str:
    """A piece of the user's file, fit for a one-line message."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:40] + "...")
