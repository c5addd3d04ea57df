"""Ctrl-C and SIGTERM."""

import signal
import threading
from types import FrameType
from typing import Self


class Signals:
    """Turns the first of them into `KeyboardInterrupt`. Later ones wait for the output."""

    def __init__(self) -> None:
        self.received: int | None = None
        self.is_held = False  # set while a finished result is being written
        is_main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
        self._previous = {number: signal.getsignal(number) for number in numbers}

    @property
    def exit_code(self) -> int:
        return 128 + (self.received or signal.SIGINT)

    def __enter__(self) -> Self:
        for number in self._previous:
            signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def _handle(self, number: int, _: FrameType | None) -> None:
        if self.received is None:
            self.received = number
            if not self.is_held:
                raise KeyboardInterrupt
