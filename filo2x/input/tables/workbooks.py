"""Workbooks: `.xlsx`, `.ods` and `.xls`, read by calamine once their size is known to be sane."""

import io
import zipfile

from filo2x.input.tables.grid import CellGrid, Grid
from filo2x.input.tables.sheet_survey import Survey, survey_ods, survey_xls, survey_xlsx
from filo2x.input.text import check_size
from filo2x.model.errors import InstanceError

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLE))


def read_sheets(data: bytes, wanted: str | None) -> list[Grid]:
    try:
        return _read_sheets(data, wanted)
    except (InstanceError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # the zip and XML libraries have many, and Rust has its panic
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        raise InstanceError(f"this is not a readable workbook ({cause})") from None


def _read_sheets(data: bytes, wanted: str | None) -> list[Grid]:
    from python_calamine import (  # noqa: PLC0415 (most runs read no workbook)
        CalamineWorkbook,
        SheetTypeEnum,
        SheetVisibleEnum,
    )

    surveys = _surveys(data)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    grids: list[Grid] = []
    faults = []
    for sheet in book.sheets_metadata:
        if sheet.typ != SheetTypeEnum.WorkSheet or wanted not in (None, sheet.name):
            continue
        survey = surveys.get(sheet.name, Survey())
        if fault := survey.fault(sheet.name):
            faults.append(fault)
            continue
        own = book.get_sheet_by_name(sheet.name)
        rows = own.to_python(skip_empty_area=False)
        ranges = own.merged_cell_ranges or ()
        merged = [(start[0] + 1, end[0] + 1, start[1]) for start, end in ranges] or survey.merged
        for (line, column), text in survey.shown.items():
            if line <= len(rows) and column < len(rows[0]):
                rows[line - 1][column] = text
        grids.append(
            CellGrid(
                cells=rows,
                sheet=sheet.name,
                is_hidden=sheet.visible != SheetVisibleEnum.Visible and wanted is None,
                hidden_lines=survey.hidden_lines,
                uncalculated=survey.uncalculated,
                merged=[each for each in merged if each[0] < each[1]],
            )
        )
    if faults:
        raise InstanceError(faults[0] + ", or name another sheet with --sheet" * bool(grids))
    if not grids:
        raise InstanceError(f"there is no sheet {wanted!r}; the workbook has {book.sheet_names}")
    return grids


def _surveys(data: bytes) -> dict[str, Survey]:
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
