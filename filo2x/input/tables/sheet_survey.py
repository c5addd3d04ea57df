"""What a workbook's XML says that its values do not: extent, hidden rows, formulas, padding."""

import html
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

_SMALL_AREA = 6_000_000  # cells; calamine keeps 32 bytes for each, empty or not


def _tag(name: str) -> bytes:
    return rb"<(?:\w+:)?" + name.encode() + rb"(?=[\s>/])"


_FILLED = re.compile(_tag("c") + rb"""[^<>]*? r=["']([A-Z]{1,3})(\d{1,9})["'][^<>/]*>(?!</)""")
_CELL = re.compile(_tag("c") + rb"([^<>/]*)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_FORMULA = re.compile(_tag("f"))
_VALUE = re.compile(_tag("v") + rb"[^<>/]*>([^<]*)")
_HIDDEN_ROW = re.compile(_tag("row") + rb"""([^<>]*hidden=["'](?:1|true)["'][^<>]*)>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s>/])([^<>]*)>")


@dataclass
class Survey:
    """Lines count from 1, and columns from 0."""

    filled: int = 0
    last_line: int = 0
    last_column: int = 0
    hidden_lines: set[int] = field(default_factory=set)
    uncalculated: set[tuple[int, int]] = field(default_factory=set)
    shown: dict[tuple[int, int], str] = field(default_factory=dict)  # such as 007 and #N/A
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # as in `Grid`

    def fault(self, name: str) -> str:
        if self.last_line * (self.last_column + 1) <= max(_SMALL_AREA, 10 * self.filled):
            return ""
        return (
            f"sheet {name!r} has only {self.filled:,} cells, but they reach to row "
            f"{self.last_line:,} and column {self.last_column + 1:,}; delete the stray ones"
        )


def survey_xlsx(archive: zipfile.ZipFile) -> dict[str, Survey]:
    names = archive.namelist()
    if "xl/workbook.bin" in names:
        raise ValueError("save .xlsb as .xlsx")
    links = _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    parts = {link["Id"]: link["Target"].lstrip("/").removeprefix("xl/") for link in links}
    paddings = _paddings(archive) if "xl/styles.xml" in names else {}
    return {
        sheet["name"]: _survey_sheet(archive.read(f"xl/{parts[sheet['id']]}"), paddings)
        for sheet in _elements(archive, "xl/workbook.xml", "sheet")
    }


def _elements(
    archive: zipfile.ZipFile, part: str, tag: str, parent: str = ""
) -> Iterator[dict[str, str]]:
    root = ElementTree.fromstring(archive.read(part))
    for element in root.iterfind(f"{{*}}{parent}/{{*}}{tag}" if parent else f".//{{*}}{tag}"):
        yield {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


def _paddings(archive: zipfile.ZipFile) -> dict[bytes, int]:
    """The styles that show a whole number with zeros in front, and to how many digits."""
    formats = _elements(archive, "xl/styles.xml", "numFmt", "numFmts")
    codes = ((element["numFmtId"], element["formatCode"]) for element in formats)
    digits = {format_id: len(code) for format_id, code in codes if re.fullmatch("00+", code)}
    styles = enumerate(_elements(archive, "xl/styles.xml", "xf", "cellXfs"))
    return {b"%d" % n: digits[xf["numFmtId"]] for n, xf in styles if xf.get("numFmtId") in digits}


def _survey_sheet(xml: bytes, paddings: dict[bytes, int]) -> Survey:
    survey, letters, lines = Survey(), {b"A"}, {b"0"}
    for match in _FILLED.finditer(xml):
        survey.filled += 1
        letters.add(match[1])
        lines.add(match[2])
    survey.last_column, survey.last_line = max(map(_column, letters)), max(map(int, lines))
    if b"hidden=" in xml:
        survey.hidden_lines = {int(_attribute(row, b"r") or 0) for row in _HIDDEN_ROW.findall(xml)}
    if not (paddings or b't="e"' in xml or _FORMULA.search(xml)):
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
        elif kind in (b"", b"n") and value.isdigit():
            if digits := paddings.get(_attribute(attributes, b"s")):
                survey.shown[place] = value.decode().zfill(digits)
        if _FORMULA.search(content):
            if not value and kind != b"str":
                survey.uncalculated.add(place)
            elif value == b"0":
                zeros.add(place)
            else:
                is_calculated = True
    if not is_calculated:  # programs that cannot calculate store 0 for every formula
        survey.uncalculated |= zeros
    return survey


def survey_ods(xml: bytes) -> dict[str, Survey]:
    surveys, survey = {}, Survey()
    line = next_line = column = 0
    for match in _ODS_TAG.finditer(xml):
        tag, attributes = match.groups()
        if tag == b"table":
            survey, next_line = Survey(), 1
            surveys[html.unescape(_attribute(attributes, b"table:name").decode())] = survey
        elif tag == b"table-row":
            line, column = next_line, 0
            next_line += int(_attribute(attributes, b"table:number-rows-repeated") or 1)
            if _attribute(attributes, b"table:visibility") in (b"collapse", b"filter"):
                survey.hidden_lines.update(range(line, min(next_line, line + 100)))
        else:
            is_repeated = b"number-columns-repeated" in attributes
            count = _attribute(attributes, b"table:number-columns-repeated") if is_repeated else 1
            column += int(count)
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
    """The format allows only 256 columns and 65,536 rows, so only its errors are sought."""
    import xlrd  # noqa: PLC0415 (seldom needed)

    surveys = {}
    for sheet in xlrd.open_workbook(file_contents=data, logfile=io.StringIO()).sheets():
        kinds = (
            (row, *each) for row in range(sheet.nrows) for each in enumerate(sheet.row_types(row))
        )
        errors = {(row + 1, at): "#ERROR" for row, at, kind in kinds if kind == xlrd.XL_CELL_ERROR}
        surveys[sheet.name] = Survey(shown=errors)
    return surveys


def _attribute(attributes: bytes, name: bytes) -> bytes:
    found = re.search(rb"\s" + name + rb"""=(["'])(.*?)\1""", attributes)
    return found[2] if found else b""


def _column(letters: bytes) -> int:
    return sum((letter - 64) * int(26**power) for power, letter in enumerate(letters[::-1])) - 1
