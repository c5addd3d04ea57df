"""What this interpreter and machine offer."""

import os
import sys
from importlib.machinery import EXTENSION_SUFFIXES

from filo2x.engine import solution

COMPILED = str(solution.__file__).endswith(tuple(EXTENSION_SUFFIXES))


def gil_enabled() -> bool:
    return bool(getattr(sys, "_is_gil_enabled", lambda: True)())


def usable_cores() -> int:
    if hasattr(os, "process_cpu_count"):
        return int(os.process_cpu_count() or 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
