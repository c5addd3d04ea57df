"""This module is the command's entry point. It turns each error into one line and an exit code."""

import errno
import gc
import importlib
import io
import logging
import os
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from filo2x.cli.parser import CommandParser
from filo2x.cli.signals import SignalGuard
from filo2x.version import __version__

# Each subcommand's module, and its line in --help. Only the module that is asked for is imported,
# which keeps the start quick.
_COMMANDS = {
    "solve": "plan routes for a table of stops, or for another problem file",
    "check": "list the rules that a plan breaks, and recompute its times and its cost",
    "edit": "change a plan in your browser: drag stops, pin them, and improve the rest",
    "compare": "show two plans side by side",
    "inspect": "show how the columns of a table are understood, and save your settings",
    "geocode": "add coordinates to a table of addresses, from a map file",
    "template": "write an empty workbook to fill in with stops and vehicles",
    "generate": "make a random problem, for tests and benchmarks",
    "plot": "draw a plan's routes as a picture",
    "vroom": "solve a problem in VROOM's JSON, in place of the vroom command",
    "serve": "solve problems in VROOM's JSON over HTTP, in place of vroom-express",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with the arguments `argv`, or the process's, and return its exit code.

    The code is 0 for success; 1 for an invalid plan or lack of memory; 2 for wrong input or a
    failed write; 3 if no plan is feasible; 130 or 143 after Ctrl-C or SIGTERM; and 141 for a closed
    pipe. `vroom` has VROOM's codes. --help, --version and usage errors raise `SystemExit`.
    """
    with SignalGuard() as signals:
        try:
            _prepare_streams()
            return _run(parse_arguments(sys.argv[1:] if argv is None else list(argv)), signals)
        except MemoryError:
            return _fail("error: out of memory", 1)
        except KeyboardInterrupt:
            return _fail("interrupted before there was anything to write", signals.exit_code)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.ENOSPC, errno.EBADF, errno.EIO, errno.EFBIG):
                raise
            # Python flushes stdout at exit, which would fail again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if error.errno == errno.EPIPE:  # a reader like `head` has closed the pipe
                return 141
            return _fail(f"error: cannot write to stdout: {error.strerror}", 2)


def _prepare_streams() -> None:
    """Make stdout and stderr safe to print to.

    Writing to a closed stdout then raises `OSError`, a closed stderr discards its text, and a
    letter that stdout's encoding lacks is written as an escape.
    """
    if sys.stdout is None:
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    if sys.stderr is None:
        sys.stderr = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def parse_arguments(argv: list[str]) -> Namespace:
    """Import the subcommand that `argv` names, and return the parsed arguments.

    Their attribute `run` is the subcommand's function. The settings file is not read here. On
    --help, --version or a usage error, this prints and exits. It also sets OPENBLAS_NUM_THREADS to
    1, unless that is set already.
    """
    # The solvers need the cores, on which numpy's idle threads would spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    parser = CommandParser(
        prog="filo2x",
        description="Plan vehicle routes. For a command's options, run filo2x COMMAND --help.",
        epilog="example:\n  filo2x generate --customers 200 -o towns.vrp\n"
        "  filo2x solve towns.vrp -o towns.sol",
    )
    version = _version() if "--version" in argv else ""
    parser.add_argument("--version", action="version", version=version)
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        add_parser = partial(commands.add_parser, name, help=summary)
        if name in argv[:1]:
            with _without_garbage_collection():
                importlib.import_module(f"filo2x.cli.{name}").register(add_parser)
        else:
            add_parser()
    arguments, unknown = parser.parse_known_args(argv)
    if unknown:
        commands.choices.get(argv[0], parser).error(f"unrecognized arguments: {' '.join(unknown)}")
    return arguments


def _run(arguments: Namespace, signals: SignalGuard) -> int:
    """Apply the settings file, run the subcommand, and return its exit code.

    Wrong input gives the code 2, and a problem with no feasible plan gives 3. Either prints one
    line on stderr. `signals` is stored in `arguments`, for the subcommand.
    """
    # These are imported late, because `filo2x --help` and --version must not load numpy.
    from filo2x.cli import messages  # noqa: PLC0415
    from filo2x.model.errors import InfeasibleError, InstanceError  # noqa: PLC0415

    arguments.signals = signals
    try:
        if getattr(arguments, "config", None):
            from filo2x.cli.settings_file import apply_settings  # noqa: PLC0415 (it loads tomllib)

            apply_settings(arguments.config, arguments)
        level = logging.WARNING if getattr(arguments, "quiet", False) else logging.INFO
        with messages.logging_to(messages.StderrHandler(level)):
            code: int = arguments.run(arguments)
    except InstanceError as error:
        code = 3 if isinstance(error, InfeasibleError) else 2
        # Each of several open questions has a line of its own.
        lines = (" ".join(part.splitlines()) for part in f"error: {error.args[0]}".split("\n- "))
        return _fail("\n- ".join(map(messages.with_flags, lines)), code)
    sys.stdout.flush()
    return code


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the garbage collector in the block, and then exempt all existing objects from it.

    Imports make many objects and no garbage, and looking for it takes a tenth of their time.
    """
    thresholds = gc.get_threshold()
    gc.set_threshold(0)
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(*thresholds)


def _fail(message: str, code: int) -> int:
    """Print a message on stderr, and return the exit code `code`."""
    print("filo2x:", message, file=sys.stderr)
    return code


def _version() -> str:
    """Return the text of --version, which also says how the engine and Python were built."""
    from filo2x.search import runtime  # noqa: PLC0415

    engine = "compiled" if runtime.COMPILED else "interpreted"
    gil = "on" if runtime.gil_enabled() else "off"
    return f"filo2x {__version__} ({engine} engine, GIL {gil}, Python {sys.version.split()[0]})"
