"""Install a prebuilt CPython from conda-forge: `conda_python.py VERSION FOLDER`.

It needs py-rattler, conda's own library, which `find_python.py` gets from PyPI.
"""

import asyncio
import sys
from pathlib import Path

import rattler


async def install(version: str, folder: Path) -> None:
    """Install the version, such as "3.13t", in the folder."""
    number = version.rstrip("t")
    build = f"*_cp{version.replace('.', '')}"
    records = await rattler.solve(
        ["conda-forge"],
        [f"python {number}.* {build}"],
        virtual_packages=rattler.VirtualPackage.detect(),
    )
    await rattler.install(records, folder, show_progress=False)


if __name__ == "__main__":
    asyncio.run(install(sys.argv[1], Path(sys.argv[2])))
