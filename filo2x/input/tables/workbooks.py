"""This module has calamine read `.xlsx`, `.ods` and `.xls` files, once their size is checked."""

import io
import zipfile
from collections.abc import Iterator

from filo2x.input.tables.grid import Grid
from filo2x.input.tables.sheet_survey import Survey, survey_ods, survey_xls, survey_xlsx
from filo2x.input.tables.vocabulary import meanings
from filo2x.input.text import check_size
from filo2x.model.errors import InstanceError

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """Return whether a file starts as a workbook does."""
    return data.startswith((_ZIP, _OLE))


def read_sheets(data: bytes, wanted: str | None) -> list[Grid]:
    """Return a workbook's sheets, or raise `InstanceError`.

    The sheet `wanted`, if any, must exist, comes first and never counts as hidden. Another sheet
    that is too sparse to be loaded is then left out, unless it is named like a fleet or depots.
    """
    try:
        return sorted(_sheets(data, wanted), key=lambda grid: grid.sheet != wanted)
    except (InstanceError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # the zip and XML libraries have many, and Rust has its panic
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        raise InstanceError(f"this is not a readable workbook ({cause})") from None


def _sheets(data: bytes, wanted: str | None) -> Iterator[Grid]:
    """Yield the sheets that `read_sheets` returns, and let the libraries' errors through."""
    import python_calamine as calamine  # noqa: PLC0415 (most runs read no workbook)

    surveys = _surveys(data)
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
    if not any(wanted in (None, sheet.name) for sheet in sheets):
        raise InstanceError(f"there is no sheet {wanted!r}; the workbook has {book.sheet_names}")
    for sheet in sheets:
        survey = surveys.get(sheet.name, Survey())
        if fault := survey.fault(sheet.name):
            if wanted in (None, sheet.name) or meanings(sheet.name) & {"vehicle", "depot"}:
                raise InstanceError(fault + ("" if wanted else ", or name another with `sheet`"))
            continue
        content = book.get_sheet_by_name(sheet.name)
        rows = content.to_python(skip_empty_area=False)
        ranges = content.merged_cell_ranges or ()
        merged = [(start[0] + 1, end[0] + 1, start[1]) for start, end in ranges] or survey.merged
        for (line, column), text in survey.shown.items():
            if line <= len(rows) and column < len(rows[0]):
                rows[line - 1][column] = text
        survey.cells, survey.sheet = rows, sheet.name
        is_visible = sheet.visible == calamine.SheetVisibleEnum.Visible
        survey.is_hidden = not is_visible and wanted != sheet.name
        survey.merged = [span for span in merged if span[0] < span[1]]
        yield survey


def _surveys(data: bytes) -> dict[str, Survey]:
    """Return the survey of each sheet by its name, or raise if the workbook is too large."""
    if data.startswith(_OLE):
        return survey_xls(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), len(data))
        if "content.xml" not in archive.namelist():
            return survey_xlsx(archive)
        surveys = survey_ods(archive.read("content.xml"))
    for name, survey in surveys.items():  # calamine loads all of these sheets at once
        if fault := survey.fault(name):
            raise InstanceError(fault)
    return surveys
