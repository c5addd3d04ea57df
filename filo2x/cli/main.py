"""The command's entry point: parsing, signals, and errors as one line and an exit code."""

import errno
import gc
import importlib
import io
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from filo2x.cli.parser import Parser, with_flags
from filo2x.cli.signals import Signals
from filo2x.version import __version__

# Only the one that is asked for is imported, which keeps the start quick.
_COMMANDS = {
    "solve": "find routes",
    "check": "list a plan's broken rules, and recompute its times and its cost",
    "inspect": "show how a table is read",
    "template": "write an empty workbook for stops and vehicles",
    "generate": "make a random instance",
    "plot": "draw a solution",
    "vroom": "answer a problem in VROOM's JSON, as its command does",
    "serve": "answer such problems over HTTP, as vroom-express does",
}


def main(argv: Sequence[str] | None = None) -> int:
    with Signals() as signals:
        try:
            _prepare_streams()
            return _run(sys.argv[1:] if argv is None else list(argv), signals)
        except MemoryError:
            return _fail("error: out of memory", 1)
        except KeyboardInterrupt:
            return _fail("interrupted before there was anything to write", signals.exit_code)
        except ImportError:  # which an extension module makes of an interrupt
            if signals.received is None:
                raise
            return _fail("interrupted before there was anything to write", signals.exit_code)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.ENOSPC, errno.EBADF, errno.EIO, errno.EFBIG):
                raise
            os.dup2(
                os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno()
            )  # or it fails again at exit
            if error.errno == errno.EPIPE:  # the reader has what it wants
                return 141
            return _fail(f"error: cannot write to stdout: {error.strerror}", 2)


def _prepare_streams() -> None:
    """A closed stdout fails when it is written to. A letter that a terminal lacks is escaped."""
    if sys.stdout is None:
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    if sys.stderr is None:
        sys.stderr = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _run(words: list[str], signals: Signals) -> int:
    # The solvers need the cores, and numpy's own idle threads would spin on them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    parser = Parser(
        prog="filo2x",
        description="Plan vehicle routes.",
        epilog="example:\n  filo2x generate --customers 200 -o towns.vrp\n"
        "  filo2x solve towns.vrp -o towns.sol",
    )
    version = _version() if "--version" in words else ""
    parser.add_argument("--version", action="version", version=version)
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        add_parser = partial(commands.add_parser, name, help=summary)
        if name in words[:1]:
            with _without_collection():
                _load_ahead(words)
                importlib.import_module(f"filo2x.cli.{name}").register(add_parser)
        else:
            add_parser()
    arguments, unknown = parser.parse_known_args(words)
    if unknown:
        commands.choices[words[0]].error(f"unrecognized arguments: {' '.join(unknown)}")
    from filo2x.cli.messages import logging_to_stderr  # noqa: PLC0415
    from filo2x.model.errors import InfeasibleError, InstanceError  # noqa: PLC0415

    with logging_to_stderr(getattr(arguments, "quiet", False)):
        try:
            if getattr(arguments, "config", None):
                from filo2x.cli.config import words_of  # noqa: PLC0415

                own = words_of(arguments.config, commands.choices[words[0]], words)
                arguments = parser.parse_args([words[0], *own, *words[1:]])
            arguments.signals = signals
            code: int = arguments.run(arguments)
        except InstanceError as error:
            code = 3 if isinstance(error, InfeasibleError) else 2
            return _fail(f"error: {with_flags(str(error))}", code)
        sys.stdout.flush()
        return code


def _load_ahead(words: list[str]) -> None:
    """Import the library for workbooks on another core. It takes as long as all of ours."""
    if any(word.lower().endswith(".xlsx") for word in words):
        importlib.import_module("numpy")  # which both threads need
        threading.Thread(target=importlib.import_module, args=["openpyxl"]).start()


@contextmanager
def _without_collection() -> Iterator[None]:
    """Imports make many objects and no garbage, and looking for it takes a tenth of their time."""
    thresholds = gc.get_threshold()
    gc.set_threshold(0)
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(*thresholds)


def _fail(message: str, code: int) -> int:
    print("filo2x:", " ".join(message.splitlines()), file=sys.stderr)
    return code


def _version() -> str:
    from filo2x.search import runtime  # noqa: PLC0415

    engine = "compiled" if runtime.COMPILED else "interpreted"
    gil = "on" if runtime.gil_enabled() else "off"
    return f"filo2x {__version__} ({engine} engine, GIL {gil}, Python {sys.version.split()[0]})"
