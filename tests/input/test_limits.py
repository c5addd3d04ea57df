"""Hostile sizes get their answer or a refusal, under a cap on memory."""

import gzip
import io
import resource
import subprocess
import sys
import zipfile

import openpyxl
import pytest

TABLE = "id,x,y,demand\nD,0,0,0\na,3,4,1\n"


def gzip_bomb(start=b"", filler=b"0"):
    return gzip.compress(start) + gzip.compress(filler * (1 << 24)) * 200


def workbook(rows="", stops=2):
    book, original, data = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in (["x", "y", "demand"], [0, 0, 0], *([n, 4, 1] for n in range(stops))):
        book.active.append(row)
    book.save(original)
    with zipfile.ZipFile(original) as old, zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(
                name, old.read(name).replace(b"</sheetData>", f"{rows}</sheetData>".encode())
            )
    return data.getvalue()


def far_cell(column, line):
    return f'<row r="{line}"><c r="{column}{line}" t="inlineStr"><is><t>z</t></is></c></row>'


def repeating_ods():
    cell = '<table:table-cell office:value-type="float" table:number-columns-repeated="16000"/>'
    row = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", f'<table:table table:name="S">{row}</table:table>')
    return data.getvalue()


FILES = {
    "bomb.csv.gz": (gzip_bomb, "unpacks to over"),
    "bomb.vrp.gz": (lambda: gzip_bomb(b"DIMENSION : 5\n", b" "), "unpacks to over"),
    "bomb.xlsx": (lambda: workbook(" " * (100 << 20)), "unpacks to over"),
    "last-column.xlsx": (lambda: workbook(far_cell("XFD", 5)), "line 5: it has over 1,000 columns"),
    "last-column-of-many.xlsx": (lambda: workbook(far_cell("XFD", 3000), 2000), "stray"),
    "last-cell.xlsx": (lambda: workbook(far_cell("XFD", 1048576)), "stray"),
    "last-row.xlsx": (lambda: workbook(far_cell("A", 1048576)), "line 1048576"),
    "empty-rows.xlsx": (lambda: workbook("".join(f'<row r="{n}"/>' for n in range(5, 10**6))), ""),
    "repeats.ods": (repeating_ods, "stray"),
    "brackets.csv": (lambda: TABLE.replace("demand", "demand," + "(" * 100_000).encode(), ""),
    "commas.csv": (lambda: b"," * 50_000_000 + TABLE.encode(), "columns"),
    "one-wide-row.csv": (
        lambda: (TABLE + "b,1,1,1\n" * 9999 + "c" + "," * 99_999).encode(),
        "line",
    ),
}


def cap():
    resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))


@pytest.mark.parametrize("name", FILES)
def test_an_answer_or_a_refusal(file, name):
    make, refusal = FILES[name]
    command = [sys.executable, "-m", "filo2x", "solve", file(make(), name), "--capacity=9"]
    done = subprocess.run(
        [*command, "--iterations=1"], preexec_fn=cap, capture_output=True, text=True
    )
    assert done.returncode == (2 if refusal else 0) and refusal in done.stderr, done.stderr[-500:]
