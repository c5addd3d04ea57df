"""This module writes a plan in the format that a path's extension names."""

import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path

from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance, sheet_of
from filo2x.model.notices import warn
from filo2x.output.atomic import is_stream, replacing
from filo2x.output.geojson import as_geojson
from filo2x.output.json_plan import as_json
from filo2x.output.overwriting import check_replaceable, is_plan
from filo2x.output.page import as_page
from filo2x.output.report import PlanReport
from filo2x.output.workbook import write_workbook
from filo2x.output.writers import as_csv, as_sol
from filo2x.plan.plan import AnyPlan

_TEXT_WRITERS = {  # for each extension, the function that yields a plan's text
    ".sol": as_sol,
    ".json": as_json,
    ".csv": as_csv,
    ".geojson": as_geojson,
    ".html": as_page,
}
SUFFIXES = (".xlsx", *_TEXT_WRITERS)  # all extensions that can be written


def write_plans(paths: Iterable[Path], report: PlanReport) -> None:
    """Write a plan to each path atomically, in the format that the extension names.

    Existing files are replaced, but only once all new ones are complete. Raise `InstanceError` if
    an extension is unknown, if a format needs coordinates that the instance lacks, or if a file
    cannot be written.
    """
    with ExitStack() as stack:
        for path in paths:
            suffix = _checked_suffix(path, report.instance)
            file = stack.enter_context(replacing(path))
            if suffix == ".xlsx":
                write_workbook(report, file)
            else:
                file.writelines(map(_encoded, _TEXT_WRITERS[suffix](report)))
            file.flush()


def write_plan(path: str | os.PathLike[str], report: PlanReport) -> None:
    """Write a plan to one path, as `write_plans` does."""
    write_plans([Path(path)], report)


def write_file(
    path: str | os.PathLike[str],
    plan: AnyPlan,
    details: Mapping[str, object],
    all_columns: bool,
    tiles: str | None,
    force: bool,
    earlier: AnyPlan | None = None,
) -> None:
    """Write a plan to `path` in the format that its extension names, for `write` in the API.

    Raise `InstanceError` if the path is one of the instance's input files or, without `force`,
    holds something other than an earlier plan. `details` are facts about the run, for JSON. With
    `all_columns`, a `.csv` file also gets the times and the input's columns. `tiles` is the address
    of an `.html` file's street map. GeoJSON without latitudes and longitudes gives a warning. The
    page and the drivers' sheets mark what has changed since the `earlier` plan, if there is one.
    """
    check_output(Path(path), plan.instance, force)
    write_plan(path, PlanReport(plan, details, all_columns, tiles, earlier=earlier))
    warn_of_planar_geojson(path, plan.instance)


def warn_of_planar_geojson(path: str | os.PathLike[str], instance: Instance) -> None:
    """Warn if `path` is a GeoJSON file but the instance has no latitudes and longitudes."""
    if Path(path).suffix.lower() == ".geojson" and instance.latlon is None:
        warn(
            f"GeoJSON expects latitude and longitude, but {path} gets x and y, which a map will "
            "misplace; if they are degrees, give --column lat=NAME --column lon=NAME"
        )


def write_text(path: Path, pieces: Iterable[str]) -> None:
    """Write the joined `pieces` to `path` atomically, as UTF-8."""
    with replacing(path) as file:
        file.writelines(map(_encoded, pieces))


def _encoded(text: str) -> bytes:
    """Return a text in UTF-8. Half a character, which that cannot hold, becomes an escape."""
    return text.encode(errors="backslashreplace")


def check_output(
    path: Path, instance: Instance, force: bool, inputs: Iterable[Path | None] = ()
) -> None:
    """Raise if `write_plan` could not write a plan of this instance to `path`, or must not.

    It must not replace a file that the instance was read from, nor one of the further `inputs`.
    Without `force`, it may replace only an earlier plan or an empty file.
    """
    _checked_suffix(path, instance)
    check_replaceable(path, [*sheet_of(instance).input_files, *inputs], force, is_plan)


def _checked_suffix(path: Path, instance: Instance) -> str:
    """Return an output path's extension in lower case.

    Raise `InstanceError` if it is unknown, or if its format needs coordinates that the instance
    lacks. A stream that has no extension, such as /dev/stdout, counts as ".sol".
    """
    suffix = path.suffix.lower() or (".sol" if is_stream(path) else "")
    if suffix not in SUFFIXES:
        raise InstanceError(f"cannot write {path}: the extension must be {', '.join(SUFFIXES)}")
    if suffix in (".geojson", ".html") and instance.coords is None and instance.latlon is None:
        raise InstanceError(f"cannot write {path}: the instance has no coordinates")
    return suffix
