"""This module turns a path into bytes and bytes into text, for every reader."""

import gzip
import io
import os
import re
import sys
import zlib
from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

from filo2x.model.errors import InstanceError

MAX_BYTES = 2 << 30  # the size of the largest file that is read, after unzipping
STDIN = Path("-")  # the path that stands for standard input
_HEAD_BYTES = 1 << 16  # how much of a file `check_head` is shown
_CHUNK_BYTES = 1 << 22  # how much is read at a time
_TRUSTED_BYTES = 64 << 20  # compressed data may always unpack to this size
_MAX_COMPRESSION = 200  # the largest ratio of unpacked to packed size; real tables have about 5
# The encodings that chardet may choose from. With all of its own, it reads a lone ° as Arabic.
_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1254", "cp1257", "cp850", "mac-roman", "cp852", "cp1251", "cp1253"),
    *("cp866", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"),
)

# The letters of the languages that cp1252 serves, in related groups. Signs like ° count for all.
_WESTERN = ("àâçéèêëîïôûùüœäöß", "áéíóúñüàèìòùçãõâêô", "åäöæøéü")
_NO_ACCENT = re.compile("[\0-\x7f\xa0\u2019]|[£€°§²³ºª«»\u2013-\u201e](?![a-z])")
_UTF8_LETTER = re.compile(rb"[a-z][\xc3-\xc5]|[\xc3-\xc5].[a-z]")  # as in "Müller" or "Łuk"


class DecodedText(NamedTuple):
    """A `DecodedText` holds a file's text, and the code page that was detected for it."""

    content: str  # every line ends in "\n", whatever the file used
    code_page: str = ""  # empty for Unicode, or if the user named the encoding


@contextmanager
def errors_in(path: Path | str) -> Iterator[None]:
    """Put the file's path in front of the message of an `InstanceError` that the block raises.

    If the path is really a JSON text, the error says so instead.
    """
    try:
        yield
    except InstanceError as error:
        if "".join(str(path)[:64].split()).startswith('{"'):
            advice = "pass JSON to Problem.from_json or Plan.from_json"
            raise InstanceError(f"a file's path is needed here, not its text; {advice}") from None
        raise error.reworded(
            f"{'standard input' if path == STDIN else path}: {error.args[0]}"
        ) from None


def read_bytes(path: Path, check_head: Callable[[bytes], None] = lambda _: None) -> bytes:
    """Return the content of a file, or of standard input for the path `-`. Gzip is unpacked.

    A file that is really named `-` comes first. `check_head` is called with the first 64 KiB, of
    gzip data both before and after unpacking, and may raise to refuse the file early. Raise
    `InstanceError` if the file is unreadable, damaged, over 2 GiB, or unpacks to implausibly many
    times its size.
    """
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
    """Raise if `size` bytes are over 2 GiB, or too many to come from `compressed` bytes.

    That is over 200 times as many, and also over 64 MiB.
    """
    if size > MAX_BYTES:
        raise InstanceError("the file is larger than the limit of 2 GiB")
    if compressed is not None and size > max(_TRUSTED_BYTES, _MAX_COMPRESSION * compressed):
        raise InstanceError(
            f"the file unpacks to over {_MAX_COMPRESSION} times its size, which is the limit "
            "for compressed files; if it is real data, unpack it first"
        )


def _read(source: BinaryIO | gzip.GzipFile, check_head: Callable[[bytes], None]) -> bytes:
    """Return all bytes of a stream, and raise if it is over 2 GiB.

    `check_head` is called with the first 64 KiB, and may raise to refuse the stream.
    """
    content, chunk = io.BytesIO(), source.read(_HEAD_BYTES)
    check_head(chunk)
    while chunk:
        check_size(content.tell() + len(chunk))
        content.write(chunk)
        chunk = source.read(_CHUNK_BYTES)
    return content.getvalue()


def _unzipped(data: bytes, check_head: Callable[[bytes], None]) -> bytes:
    """Return gzip data unpacked, and raise if it grows over 2 GiB or implausibly large.

    That is over 64 MiB and over 200 times its packed size. `check_head` is called with the first 64
    KiB of the result, and may raise to refuse it.
    """
    with gzip.open(io.BytesIO(data)) as source:
        if len(start := source.read(_TRUSTED_BYTES)) < _TRUSTED_BYTES:
            check_head(start[:_HEAD_BYTES])
            return start
        while source.read(_CHUNK_BYTES):  # measure it before any more memory is spent
            check_size(source.tell(), len(data))
        source.seek(0)
        return _read(source, check_head)


def decode(data: bytes, encoding: str | None = None) -> DecodedText:
    """Return a file's bytes as text, in the encoding that chardet detects unless one is given.

    A byte-order mark wins over `encoding`, since one `--encoding` serves all files of a run. Every
    line ending becomes "\\n". The result also names a detected code page that is not Unicode. Raise
    if the bytes are not text in that encoding.
    """
    code_page = ""
    if encoding is None or data.startswith((BOM_UTF8, BOM_UTF16_LE, BOM_UTF16_BE)):
        import chardet  # noqa: PLC0415 (slow to import)

        # The only accent may be in the last line.
        detect = partial(chardet.detect, max_bytes=len(data) + 1, compat_names=False)
        encoding = detect(data, include_encodings=_UNICODE, no_match_encoding=None)["encoding"]
        if encoding is None:
            # Among many plain cells, chardet loses sight of the few that tell the code page.
            cells = _legacy_cells(data)
            page = detect(cells, include_encodings=_CODE_PAGES)["encoding"] or "cp1252"
            letters = set(_NO_ACCENT.sub("", cells.decode("cp1252", "replace").lower()))
            encoding = code_page = "cp1252" if any(map(letters.issubset, _WESTERN)) else page
    try:
        content = data.decode(encoding)
    except LookupError:
        raise InstanceError(f"there is no text encoding called {encoding!r}") from None
    except UnicodeError as error:
        raise InstanceError(f"the file is not valid {encoding} text ({error})") from None
    if "\0" in content:
        raise InstanceError("this is not a text file")
    content = content.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return DecodedText(content, code_page)


def _legacy_cells(data: bytes) -> bytes:
    """Return the cells with letters beyond ASCII, of a file that is not UTF-8 as a whole.

    Raise if the file is binary, or if a part of it is plainly UTF-8.
    """
    if b"\0" in data:
        raise InstanceError("this is not a text file")
    lines = (line for line in io.BytesIO(data) if not line.isascii())
    cells = {c for line in lines for c in re.split(rb'[\t\r\n",;]', line) if not c.isascii()}
    utf8 = {cell for cell in cells if cell.decode(errors="ignore").encode() == cell}
    if cells and (2 * len(utf8) >= len(cells) or any(map(_UTF8_LETTER.search, utf8))):
        odd = min(cells - utf8, default=b"").decode("cp1252", "replace")
        cause = f"{quoted(min(utf8).decode())} is in UTF-8, but {quoted(odd)} is not"
        raise InstanceError(f"{cause}; save the whole file in one encoding")
    return b" ".join(sorted(cells)) + b"\n"


def quoted(text: str) -> str:
    """Return a piece of the user's file in quotes for a message, cut to 40 characters."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:40] + "...")
