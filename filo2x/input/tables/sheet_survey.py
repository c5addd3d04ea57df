"""This module reads from a workbook's XML what its values do not say, such as hidden rows."""

import html
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

from filo2x.input.tables.grid import Grid
from filo2x.model.parsing.units import LOADS, unit_named

_SMALL_AREA = 6_000_000  # cells; calamine keeps 32 bytes for each, empty or not


def _tag(name: str) -> bytes:
    """Return the pattern for the start of an XML tag, in any namespace."""
    return rb"<(?:\w+:)?" + name.encode() + rb"(?=[\s>/])"


_FILLED = re.compile(_tag("c") + rb"""[^<>]*? r=["']([A-Z]{1,3})(\d{1,9})["'][^<>/]*>(?!</)""")
_CELL = re.compile(_tag("c") + rb"([^<>/]*)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_FORMULA = re.compile(_tag("f"))
_VALUE = re.compile(_tag("v") + rb"[^<>/]*>([^<]*)")
_HIDDEN = re.compile(_tag("(row|col)") + rb"""([^<>]*hidden=["'](?:1|true)["'][^<>]*)>""")
_ODS_TAG = re.compile(rb"<table:(?:covered-)?(table(?:-row|-column|-cell)?)(?=[\s>/])([^<>]*)>")


@dataclass(kw_only=True)
class Survey(Grid):
    """A `Survey` is a sheet's grid, whose size is known before its cells are loaded."""

    filled: int = 0  # the number of cells that have a value
    last_line: int = 0  # of those cells, from 1
    last_column: int = 0  # of those cells, from 0
    shown: dict[tuple[int, int], str] = field(default_factory=dict)  # such as 007 and #N/A

    def fault(self, name: str) -> str:
        """Return why the sheet `name` is too sparse to be loaded, or "" if it is not."""
        if self.last_line * (self.last_column + 1) <= max(_SMALL_AREA, 10 * self.filled):
            return ""
        return (
            f"sheet {name!r} has only {self.filled:,} cells, but they reach to row "
            f"{self.last_line:,} and column {self.last_column + 1:,}; delete the stray ones"
        )


def survey_xlsx(archive: zipfile.ZipFile) -> dict[str, Survey]:
    """Return the survey of each sheet of an `.xlsx` workbook, by its name."""
    if "xl/workbook.bin" in (names := archive.namelist()):
        raise ValueError("save .xlsb as .xlsx")
    links = _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    parts = {link["Id"]: link["Target"].lstrip("/").removeprefix("xl/") for link in links}
    styles = _styles(archive) if "xl/styles.xml" in names else {}
    is_stale = b"fullCalcOnLoad" in archive.read("xl/workbook.xml")
    return {
        sheet["name"]: _survey_sheet(archive.read(f"xl/{parts[sheet['id']]}"), styles, is_stale)
        for sheet in _elements(archive, "xl/workbook.xml", "sheet")
    }


def _elements(
    archive: zipfile.ZipFile, part: str, tag: str, parent: str = ""
) -> Iterator[dict[str, str]]:
    """Yield the attributes of each `tag` in a part of a workbook, only under any `parent`."""
    root = ElementTree.fromstring(archive.read(part))
    for element in root.iterfind(f"{{*}}{parent}/{{*}}{tag}" if parent else f".//{{*}}{tag}"):
        yield {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


def _styles(archive: zipfile.ZipFile) -> dict[bytes, str]:
    """Return the cell styles that add to a number: zeros in front, as "000", or a unit, as "kg"."""
    codes = {}
    for element in _elements(archive, "xl/styles.xml", "numFmt", "numFmts"):
        code = element["formatCode"].split(";")[0].replace("\\", "").replace('"', "")
        unit = code.lstrip("#0.,_ ").removeprefix("General").strip()
        has_unit = unit != code and unit_named(unit, *LOADS, "distance", "duration")
        codes[element["numFmtId"]] = unit if has_unit else code if re.fullmatch("00+", code) else ""
    styles = enumerate(_elements(archive, "xl/styles.xml", "xf", "cellXfs"))
    return {b"%d" % n: codes[key] for n, xf in styles if codes.get(key := xf.get("numFmtId", ""))}


def _survey_sheet(xml: bytes, styles: dict[bytes, str], is_stale: bool) -> Survey:
    """Return the survey of a sheet's XML, given the workbook's `_styles`.

    `is_stale` says that the workbook asks to be calculated when it is opened.
    """
    survey, letters, lines = Survey(), {b"A"}, {b"0"}
    for match in _FILLED.finditer(xml):
        survey.filled += 1
        letters.add(match[1])
        lines.add(match[2])
    survey.last_column, survey.last_line = max(map(_column, letters)), max(map(int, lines))
    if b"hidden=" in xml:
        for tag, attributes in _HIDDEN.findall(xml):
            names = b"r", b"outlineLevel", b"min", b"max"
            row, level, first, last = (int(_attribute(attributes, key) or 0) for key in names)
            if tag == b"col":
                survey.hidden_columns.update(range(first - 1, min(last, 1000)))
            elif not level or b"<filterColumn" in xml:  # A row that is only folded is planned.
                survey.hidden_lines.add(row)
    if not (styles or b't="e"' in xml or _FORMULA.search(xml)):
        return survey
    zeros, is_calculated = set(), False
    for match in _CELL.finditer(xml):
        attributes, content = match.groups()
        if not (name := re.fullmatch(rb"([A-Z]+)(\d+)", _attribute(attributes, b"r"))):
            continue
        place, kind = (int(name[2]), _column(name[1])), _attribute(attributes, b"t")
        value = found[1] if (found := _VALUE.search(content)) else b""
        if kind == b"e":
            survey.shown[place] = value.decode()
        elif kind in (b"", b"n") and value and (style := styles.get(_attribute(attributes, b"s"))):
            if style.isdigit() and value.isdigit():
                survey.shown[place] = value.decode().zfill(len(style))
            elif not style.isdigit():  # A fourth decimal keeps 1.125 from being read as 1,125.
                number = re.sub(r"(\.\d{3})$", r"\g<1>0", f"{float(value):.12g}")
                survey.shown[place] = f"{number} {style}"
        if _FORMULA.search(content):
            if not value and kind != b"str":
                survey.uncalculated.add(place)
            elif value == b"0":
                zeros.add(place)
            else:
                is_calculated = True
    if is_stale and not is_calculated:  # A program that cannot calculate stores 0 for each formula.
        survey.uncalculated |= zeros
    return survey


def survey_ods(xml: bytes) -> dict[str, Survey]:
    """Return the survey of each sheet in the content of an `.ods` workbook, by its name."""
    surveys, survey = {}, Survey()
    line = next_line = column = 0
    hiding = (b"filter",) if b"<table:table-row-group" in xml else (b"filter", b"collapse")
    for match in _ODS_TAG.finditer(xml):
        tag, attributes = match.groups()
        if tag == b"table":
            survey, next_line, column = Survey(), 1, 0
            surveys[html.unescape(_attribute(attributes, b"table:name").decode())] = survey
        elif tag == b"table-row":
            line, column = next_line, 0
            next_line += int(_attribute(attributes, b"table:number-rows-repeated") or 1)
            if _attribute(attributes, b"table:visibility") in hiding:
                survey.hidden_lines.update(range(line, min(next_line, line + 1000)))
        else:
            is_repeated = b"number-columns-repeated" in attributes
            count = _attribute(attributes, b"table:number-columns-repeated") if is_repeated else 1
            column += int(count)
            if tag == b"table-column" and b'"collapse"' in attributes:
                survey.hidden_columns.update(range(column - int(count), min(column, 1000)))
            if rows := int(_attribute(attributes, b"table:number-rows-spanned") or 0):
                survey.merged.append((line, line + rows - 1, column - 1))
            if _attribute(attributes, b"calcext:value-type") == b"error":
                survey.shown[line, column - 1] = "#ERROR"
            if b"office:value-type" in attributes:
                survey.filled += 1
                survey.last_line = next_line - 1
                survey.last_column = max(survey.last_column, column - 1)
            elif b"table:formula" in attributes:
                survey.uncalculated.add((line, column - 1))
    return surveys


def survey_xls(data: bytes) -> dict[str, Survey]:
    """Return the survey of each sheet of an `.xls` workbook. Only its errors are sought."""
    import xlrd  # noqa: PLC0415 (seldom needed)

    surveys = {}
    for sheet in xlrd.open_workbook(file_contents=data, logfile=io.StringIO()).sheets():
        rows = range(sheet.nrows)
        kinds = ((row, *cell) for row in rows for cell in enumerate(sheet.row_types(row)))
        errors = {(row + 1, at): "#ERROR" for row, at, kind in kinds if kind == xlrd.XL_CELL_ERROR}
        surveys[sheet.name] = Survey(shown=errors)
    return surveys


def _attribute(attributes: bytes, name: bytes) -> bytes:
    """Return the value of one of the attributes of an XML tag, or nothing."""
    found = re.search(rb"\s" + name + rb"""=(["'])(.*?)\1""", attributes)
    return found[2] if found else b""


def _column(letters: bytes) -> int:
    """Return the index of a column like "AB", from 0."""
    return sum((letter - 64) * int(26**power) for power, letter in enumerate(letters[::-1])) - 1
