"""This module tells whether the engine is compiled, and how many threads can run at once."""

import os
import sys
from importlib.machinery import EXTENSION_SUFFIXES

from filo2x.engine.cvrp import solution

# Whether the engine was loaded from mypyc's extension modules, and not from its Python source.
COMPILED = str(solution.__file__).endswith(tuple(EXTENSION_SUFFIXES))


def gil_enabled() -> bool:
    """Return whether the global interpreter lock is on, so that threads cannot run in parallel."""
    return bool(getattr(sys, "_is_gil_enabled", lambda: True)())


def usable_cores() -> int:
    """Return how many cores this process may use, within its affinity and its container's quota."""
    allowed = getattr(os, "process_cpu_count", os.cpu_count)() or 1
    try:
        from loky import cpu_count  # noqa: PLC0415 (slow to import, and needless with the GIL)
    except RuntimeError:  # loky, which reads the quota, refuses to load after the main thread's end
        return allowed
    return int(min(allowed, cpu_count()))
