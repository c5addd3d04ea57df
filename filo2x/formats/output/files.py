"""Writing a plan in the format that a path's extension names."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from filo2x.formats.output.atomic import ensure_writable, replacing
from filo2x.formats.output.geojson import as_geojson
from filo2x.formats.output.plan import Plan
from filo2x.formats.output.writers import as_csv, as_json, as_sol
from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance

_WRITERS = {".sol": as_sol, ".json": as_json, ".csv": as_csv, ".geojson": as_geojson}


def write_plan(path: str | os.PathLike[str], plan: Plan) -> None:
    write_text(Path(path), _writer(Path(path), plan.instance)(plan))


def write_text(path: Path, pieces: Iterable[str]) -> None:
    with replacing(path) as file:
        file.writelines(piece.encode(errors="backslashreplace") for piece in pieces)


def check_output(path: Path, instance: Instance) -> None:
    """Fail now if `write_plan` would fail later."""
    _writer(path, instance)
    ensure_writable(path)


def _writer(path: Path, instance: Instance) -> Callable[[Plan], Iterator[str]]:
    writer = _WRITERS.get(path.suffix.lower())
    if writer is None:
        raise InstanceError(f"cannot write {path}: the extension must be {', '.join(_WRITERS)}")
    if writer is as_geojson and instance.coords is None and instance.latlon is None:
        raise InstanceError(f"cannot write {path}: the instance has no coordinates")
    return writer
