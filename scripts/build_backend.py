"""This build backend is setuptools, with a mypyc that installs on free-threaded Python 3.13.

mypy requires ast-serialize, which has no wheel there and needs Rust to build, but which mypy
2.2 never imports. On that interpreter an empty wheel of the same name stands in for it.
"""

import os
import sys
import sysconfig
import tempfile
import zipfile
from pathlib import Path

from setuptools.build_meta import (
    build_editable,
    build_sdist,
    build_wheel,
    prepare_metadata_for_build_editable,
    prepare_metadata_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
    "prepare_metadata_for_build_editable",
    "prepare_metadata_for_build_wheel",
]

MYPY = "mypy==2.2.0"  # from 2.3 on, mypyc's runtime does not compile on free-threaded 3.13
STAND_IN_VERSION = "0.6.0"  # the version of ast-serialize that the empty wheel claims to be


def get_requires_for_build_wheel(config_settings: object = None) -> list[str]:
    """Return the packages that compiling the engine needs; none for an interpreted build."""
    if os.environ.get("FILO2X_COMPILE") == "0":
        return []
    if sys.version_info[:2] == (3, 13) and sysconfig.get_config_var("Py_GIL_DISABLED"):
        return [MYPY, f"ast-serialize @ {_stand_in_wheel().as_uri()}"]
    return [MYPY]


get_requires_for_build_editable = get_requires_for_build_sdist = get_requires_for_build_wheel


def _stand_in_wheel() -> Path:
    """Write an empty wheel named ast-serialize to a temporary folder, and return its path."""
    name = f"ast_serialize-{STAND_IN_VERSION}"
    path = Path(tempfile.mkdtemp(prefix="filo2x-build-")) / f"{name}-py3-none-any.whl"
    files = {
        "METADATA": f"Metadata-Version: 2.1\nName: ast-serialize\nVersion: {STAND_IN_VERSION}\n",
        "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "RECORD": "",
    }
    with zipfile.ZipFile(path, "w") as wheel:
        for file, text in files.items():
            wheel.writestr(f"{name}.dist-info/{file}", text)
    return path
