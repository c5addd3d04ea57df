"""This module prints the library's warnings and notices on stderr, in the command's terms."""

import ast
import logging
import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from filo2x.cli.options import OPTIONS
from filo2x.model.notices import without_passwords
from filo2x.model.wording import replace_unquoted

logger = logging.getLogger("filo2x")
# What the command says for each Python keyword that a message names.
_FLAGS = {option.name: option.flag for option in OPTIONS.values() if option.target != "command"}
_FLAGS |= {"durations": "--durations FILE or --osrm URL or --map FILE", "osrm": "--osrm URL"}
_FLAGS |= {"force": "--force"}


def with_flags(message: str) -> str:
    """Return a message with each keyword in backticks replaced by its flag: `now` by --now.

    A keyword with a value, like `columns={'x': 'East'}`, becomes flags that a shell can take. The
    password of any address in the message is left out.
    """
    return replace_unquoted(r"`(\w+)(?:=([^`]+))?`", _as_flags, without_passwords(message))


def _as_flags(match: re.Match[str]) -> str:
    """Return the flags for a matched keyword and any value, or the match if it is no option."""
    if match[2] is None:
        return _FLAGS.get(match[1], match[0])
    try:
        flag, value = _FLAGS[match[1]].split()[0], ast.literal_eval(match[2])
    except (KeyError, ValueError, SyntaxError):
        return match[0]
    if isinstance(value, dict):
        lists = {key: items if isinstance(items, list) else [items] for key, items in value.items()}
        pairs = ((str(key), str(item)) for key, items in lists.items() for item in items)
        return " ".join(f"{flag} {shlex.quote(key)}={shlex.quote(item)}" for key, item in pairs)
    separator = "=" if str(value).startswith("-") else " "
    return flag if value is True else f"{flag}{separator}{shlex.quote(str(value))}"


class StderrHandler(logging.Handler):
    """A `StderrHandler` prints warnings and notices for the user, and drops other log records."""

    def emit(self, record: logging.LogRecord) -> None:
        """Print a record on stderr if it is a warning or a notice."""
        message = with_flags(getattr(record, "as_written", None) or record.getMessage())
        # `sys.stderr` is looked up each time, since the progress bar replaces it while it is drawn.
        if record.levelno >= logging.WARNING:
            print(f"filo2x: warning: {message}", file=sys.stderr)
        elif hasattr(record, "notice"):
            print(message, file=sys.stderr)


@contextmanager
def logging_to(handler: logging.Handler, level: int = logging.INFO) -> Iterator[None]:
    """Within the block, send filo2x's log records of at least `level` to one more handler.

    The logger's own level is set to `level` for the block, which affects its other handlers too.
    """
    previous_level = logger.level
    logger.setLevel(level)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(previous_level)
