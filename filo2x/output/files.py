"""Writing a plan in the format that a path's extension names."""

import os
from collections.abc import Iterable
from pathlib import Path

from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance
from filo2x.model.notices import warn
from filo2x.output.atomic import ensure_writable, replacing
from filo2x.output.geojson import as_geojson
from filo2x.output.page import as_page
from filo2x.output.workbook import write_workbook
from filo2x.output.writers import as_csv, as_json, as_sol
from filo2x.plan.evaluated import Plan

_TEXTS = {
    ".sol": as_sol,
    ".json": as_json,
    ".csv": as_csv,
    ".geojson": as_geojson,
    ".html": as_page,
}
SUFFIXES = (".xlsx", *_TEXTS)


def write_plan(path: str | os.PathLike[str], plan: Plan) -> None:
    suffix = _suffix(Path(path), plan.instance)
    if suffix == ".xlsx":
        with replacing(Path(path)) as file:
            write_workbook(plan, file)
    else:
        write_text(Path(path), _TEXTS[suffix](plan))


def warn_of_misfit(path: str | os.PathLike[str], instance: Instance) -> None:
    if Path(path).suffix.lower() == ".geojson" and instance.latlon is None:
        warn(
            f"GeoJSON expects latitude and longitude, but {path} gets x and y, which a map will "
            "misplace; if they are degrees, give --column lat=NAME --column lon=NAME"
        )


def write_text(path: Path, pieces: Iterable[str]) -> None:
    with replacing(path) as file:
        file.writelines(piece.encode(errors="backslashreplace") for piece in pieces)


def check_output(path: Path, instance: Instance) -> None:
    """Fail now if `write_plan` would fail later."""
    _suffix(path, instance)
    ensure_writable(path)


def _suffix(path: Path, instance: Instance) -> str:
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InstanceError(f"cannot write {path}: the extension must be {', '.join(SUFFIXES)}")
    if suffix in (".geojson", ".html") and instance.coords is None and instance.latlon is None:
        raise InstanceError(f"cannot write {path}: the instance has no coordinates")
    return suffix
