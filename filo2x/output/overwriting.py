"""This module decides whether an output may replace a file, so that no user's data is lost.

A file is known as an earlier output by what filo2x itself writes into it, in every release. That a
file can be read as a plan is not enough, since a planner's own order sheet may have a route column.
"""

import os
import re
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from filo2x.input.tables.workbooks import is_workbook, read_sheets
from filo2x.input.text import STDIN
from filo2x.model.errors import InstanceError
from filo2x.output.atomic import ensure_writable, is_stream

MATPLOTLIB = b"https://matplotlib.org"  # in the metadata of a picture that matplotlib made
_EXCERPT_BYTES = 1 << 16  # how much of a file's start, or of its end, is searched for a mark
# How a plan starts in each text format, after any byte-order mark.
_PLAN_START = re.compile(
    b"|".join(
        [
            rb"Route #\d+:[\d \t]*(?:[\r\n]|\Z)|(?:Kinds *\s)?Cost [\d.]+\s*\Z",  # .sol
            rb'\{.*"format"\s*:\s*"filo2x-result"',  # .json
            rb'\{\s*"code"\s*:\s*\d\s*,\s*"(?:summary"\s*:\s*\{\s*"cost|error)"',  # VROOM's answer
            rb'"?route\W{1,3}order\W{1,3}id\W{1,3}load\W{1,3}distance"?[,;\t\r\n]',  # .csv
            rb'\{"type": "FeatureCollection", "features": \[\s+[^\n]*"depot": true\}\}',  # .geojson
            rb'<!DOCTYPE html>.*<script type="application/json" id="plan">',  # .html
        ]
    ),
    re.DOTALL,
)
# The names of the sheets in a plan's workbook, apart from those of the drivers.
_TABLE_SHEET = re.compile(r"Summary|Visits(?: \d+)?|Promises|Unserved|Broken rules|filo2x record")
_DRIVER_TITLE = re.compile(r"Route \d+(?: · |$)")  # the first cell of a driver's sheet


def is_plan(path: Path) -> bool:
    """Return whether a file is a plan that filo2x wrote, in any format. It may have been edited."""
    start = _excerpt(path)
    if is_workbook(start):
        with suppress(InstanceError):  # it is damaged, or is another kind of archive
            return _is_plan_workbook(path.read_bytes())
    return bool(_PLAN_START.match(start.removeprefix(b"\xef\xbb\xbf").lstrip()))


def is_generated_instance(path: Path) -> bool:
    """Return whether a file is an instance that `filo2x generate` wrote."""
    return bool(re.match(rb"NAME : .*\nCOMMENT : filo2x generate ", _excerpt(path)))


def is_plot(path: Path) -> bool:
    """Return whether a picture names matplotlib as its maker, as those of `filo2x plot` do."""
    return MATPLOTLIB in _excerpt(path) + _excerpt(path, is_end=True)


def check_replaceable(
    output: Path,
    inputs: Iterable[Path | None],
    force: bool,
    is_earlier_output: Callable[[Path], bool] | None,
) -> None:
    """Raise `InstanceError` if `output` cannot be written, or if writing it would lose data.

    A file that holds something is replaced only with `force`, or if `is_earlier_output` is true of
    it. A stream, such as a pipe or /dev/stdout, is never replaced, so it needs neither. An `output`
    that is one of the `inputs` is refused even with `force`; among them, the path "-" stands for
    the file that standard input comes from.
    """
    if os.path.isfile(output) and any(_is_same_file(output, path) for path in inputs if path):
        raise InstanceError(f"cannot write {output}: it is one of the input files")
    ensure_writable(output)
    if force or is_stream(output) or not output.exists() or not output.stat().st_size:
        return
    if is_earlier_output is not None and is_earlier_output(output):
        return
    cause = "holds something other than an earlier output" if is_earlier_output else "exists"
    raise InstanceError(
        f"cannot write {output}: the file {cause}; name another file, or set `force` to replace it"
    )


def _is_same_file(output: Path, source: Path) -> bool:
    """Return whether two paths lead to one file. A `source` of "-" means standard input."""
    try:
        is_stdin = source == STDIN and not source.exists()
        return os.path.samestat(output.stat(), os.stat(sys.stdin.fileno() if is_stdin else source))
    except (OSError, ValueError, AttributeError):  # the file is gone, or standard input is closed
        return False


def _excerpt(path: Path, is_end: bool = False) -> bytes:
    """Return the first `_EXCERPT_BYTES` of a file, or with `is_end` the last.

    The result is empty if the path is not a regular file that can be read.
    """
    if os.path.isfile(path):
        with suppress(OSError), path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - _EXCERPT_BYTES) if is_end else 0)
            return file.read(_EXCERPT_BYTES)
    return b""


def _is_plan_workbook(data: bytes) -> bool:
    """Return whether a workbook has a plan's Summary and Visits, and no sheet that a user added."""
    headings = {
        grid.sheet: [text for row in grid.head[:1] for text in row.texts()] or [""]
        for grid in read_sheets(data, None)
    }
    return (
        {"Route", "Stops", "Share of capacity"} <= set(headings.get("Summary", ()))
        and "Visits" in headings
        and all(
            _TABLE_SHEET.fullmatch(name) or _DRIVER_TITLE.match(texts[0])
            for name, texts in headings.items()
        )
    )
