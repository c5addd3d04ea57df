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

    # mypy reads only what the engine needs, which keeps the build short.
    options = ["--config-file=", "--follow-imports=skip", "--no-site-packages"]
    modules: list[Extension] = mypycify(
        [*options, *sorted(COMPILED), "filo2x/packed.py", "filo2x/model/params.py"],
        only_compile_paths=COMPILED,
        group_name="filo2x.engine",
        debug_level="0",
    )
    if sys.platform != "win32":
        for module in modules:
            module.extra_compile_args = [*module.extra_compile_args, *GCC_FLAGS]
    return modules


setup(ext_modules=extensions())
