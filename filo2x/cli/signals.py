"""This module handles Ctrl-C and SIGTERM, so that an interrupted run still writes its plan."""

import os
import signal
import sys
import threading
from traceback import walk_stack
from types import FrameType
from typing import Self

_RETRY_SECONDS = 0.02  # after which a signal that came during an import is sent again


class SignalGuard:
    """Within its `with` block, a `SignalGuard` raises `KeyboardInterrupt` on Ctrl-C or SIGTERM.

    Only the first signal counts, so that a second one cannot cut the output short. Outside the main
    thread, where Python allows no signal handlers, the guard does nothing.
    """

    def __init__(self) -> None:
        self.received: int | None = None  # the number of the first signal
        self.is_writing = False  # while the result is written, a signal is recorded but not raised
        self._outer_imports = _import_depth(sys._getframe())  # noqa: SLF001
        is_main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
        self._previous_handlers = {number: signal.getsignal(number) for number in numbers}

    @property
    def exit_code(self) -> int:
        """The exit status of an interrupted run: 130 after Ctrl-C, and 143 after SIGTERM."""
        return 128 + (self.received or signal.SIGINT)

    def __enter__(self) -> Self:
        for number in self._previous_handlers:
            signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous_handlers.items():
            signal.signal(number, handler)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        """Record the first signal, and raise `KeyboardInterrupt` unless output is being written.

        Its `number` is stored in `received`. Later signals are ignored. During an import, the
        signal is sent again shortly, since a loading module may swallow or disguise the exception.
        """
        if self.received is not None:
            return
        if not self.is_writing and _import_depth(frame) > self._outer_imports:
            threading.Timer(_RETRY_SECONDS, _send, (number,)).start()
            return
        self.received = number
        if not self.is_writing:
            raise KeyboardInterrupt


def _import_depth(frame: FrameType | None) -> int:
    """Return how many frames of the stack, from `frame` outwards, are in Python's import system."""
    files = (outer.f_code.co_filename for outer, _ in walk_stack(frame))
    return sum(file.startswith("<frozen importlib") for file in files)


def _send(number: int) -> None:
    """Send a signal to this process, so that it also interrupts the main thread's system call."""
    if sys.platform == "win32":  # where `os.kill` would end the process
        signal.raise_signal(number)
    else:
        os.kill(os.getpid(), number)
