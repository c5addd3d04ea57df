"""Compile the engine with mypyc. With FILO2X_COMPILE=0, build the interpreted package."""

import os
import sys
from pathlib import Path

from setuptools import Extension, setup

# The rest stays interpreted: it spends its time in numpy, and users pickle its classes.
COMPILED = [
    *(str(path) for path in Path("filo2x/engine").rglob("*.py") if path.stem != "__init__"),
    "filo2x/parallel/dispatcher.py",
    "filo2x/parallel/solver.py",
]
GCC_FLAGS = [
    "-fno-semantic-interposition",  # lets calls between the engine's functions inline
    "-fno-math-errno",
    "-fwrapv",  # the random generator relies on it
    "-ffp-contract=off",  # distances must round exactly as numpy's do
    *os.environ.get("XFLAGS", "").split(),
]


def extensions() -> list[Extension]:
    if os.environ.get("FILO2X_COMPILE") == "0":
        return []
    from mypyc.build import mypycify  # noqa: PLC0415 (only installed to compile)

    # numpy is not there at build time, so the interpreted modules cannot be checked here.
    options = ["--config-file=", "--follow-imports=silent", "--ignore-missing-imports"]
    modules: list[Extension] = mypycify([*options, *sorted(COMPILED)], group_name="filo2x.engine")
    if sys.platform != "win32":
        for module in modules:
            module.extra_compile_args = [*module.extra_compile_args, *GCC_FLAGS]
    return modules


setup(ext_modules=extensions())
