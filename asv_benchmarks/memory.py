"""Run a process and watch its memory. Linux only."""

import math
import re
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO


@dataclass
class Memory:
    """In MB."""

    peak: int = 0
    by_minute: list[int] = field(default_factory=list)


def watch(
    words: Sequence[str | Path], stdout: IO[bytes] | None = None, patience: float = math.inf
) -> Memory:
    """End the process after `patience` seconds.

    This polls, because the peak that `wait4` reports starts from the parent's own.
    """
    memory, start = Memory(), time.perf_counter()
    with subprocess.Popen(words, stdout=stdout) as process:
        while process.poll() is None:
            if time.perf_counter() - start > patience:
                process.kill()
                return memory
            status = Path(f"/proc/{process.pid}/status").read_text()
            if found := re.search(r"VmHWM:\s+(\d+).*VmRSS:\s+(\d+)", status, re.DOTALL):
                memory.peak = int(found[1]) // 1024
                if time.perf_counter() - start >= 60 * (len(memory.by_minute) + 1):
                    memory.by_minute.append(int(found[2]) // 1024)
            time.sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, words)
    return memory
