"""This module lists the sources that mypyc reads, for `setup.py` and for `scripts/run`.

Everything else stays interpreted: it spends its time in numpy, and users pickle its classes.
"""

import ast
import os
from pathlib import Path

from steps import SetUpError

# mypyc compiles the files that these patterns match, apart from the records below.
COMPILED_PATTERNS = (
    "filo2x/engine/**/*.py",
    "filo2x/schedule/*.py",
    "filo2x/search/threads/dispatcher.py",
    "filo2x/search/threads/solver.py",
)
# mypyc reads the types and constants of these files, but leaves them interpreted. They are plain
# records, made once for a run.
RECORDS = (
    "filo2x/engine/common/cooling.py",
    "filo2x/engine/cvrp/packed.py",
    "filo2x/engine/cvrp/sisr/tuning.py",
    "filo2x/engine/rich/tuning.py",
    "filo2x/model/params.py",
)


def compile_mode() -> str:
    """Return the value of FILO2X_COMPILE: "" for the full build, "quick" or "0"."""
    mode = os.environ.get("FILO2X_COMPILE", "")
    if mode not in ("", "quick", "0"):
        raise SetUpError(f"FILO2X_COMPILE must be unset, 'quick' or '0', not {mode!r}")
    return mode


def compiled_sources(root: Path) -> list[str]:
    """Return the paths to compile, relative to the checkout, or raise if the lists are stale.

    They are stale if an entry matches no file, or if a compiled module imports a module of the
    package that neither list has. mypyc would silently treat that module's values as objects.
    """
    for pattern in (*COMPILED_PATTERNS, *RECORDS):
        if not any(root.glob(pattern)):
            raise SetUpError(f"scripts/engine_sources.py lists {pattern}, which does not exist")
    listed = {path for pattern in (*COMPILED_PATTERNS, *RECORDS) for path in root.glob(pattern)}
    names = sorted(path.relative_to(root).as_posix() for path in listed if path.stem != "__init__")
    compiled = [name for name in names if name not in RECORDS]
    for name in compiled:
        for module in _imported_modules(root / name):
            path = root / f"{module.replace('.', '/')}.py"
            if path.exists() and path not in listed:
                raise SetUpError(
                    f"{name} imports {module}, which scripts/engine_sources.py does not list"
                )
    return compiled


def _imported_modules(path: Path) -> list[str]:
    """Return every dotted name that the file's imports could load as a module."""
    modules = []
    for node in ast.walk(ast.parse(path.read_bytes(), path)):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            modules += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return modules
