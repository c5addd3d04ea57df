"""This module handles Ctrl-C and SIGTERM, so that an interrupted run still writes its plan."""

import signal
import threading
from types import FrameType
from typing import Self


class SignalGuard:
    """Within its `with` block, a `SignalGuard` raises `KeyboardInterrupt` on Ctrl-C or SIGTERM.

    Only the first signal counts, so that a second one cannot cut the output short. Outside the main
    thread, where Python allows no signal handlers, the guard does nothing.
    """

    def __init__(self) -> None:
        self.received: int | None = None  # the number of the first signal
        self.is_writing = False  # while the result is written, a signal is recorded but not raised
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

    def _handle(self, number: int, _: FrameType | None) -> None:
        """Record the first signal, and raise `KeyboardInterrupt` unless output is being written.

        Its `number` is stored in `received`. Later signals are ignored.
        """
        if self.received is None:
            self.received = number
            if not self.is_writing:
                raise KeyboardInterrupt
