import gzip

import openpyxl
import pytest

import filo2x
from filo2x import InstanceError
from filo2x.model.instance import sheet_of

CLEAN = "id,x,y,demand\nHub,0,0,0\nMüller,1.5,2,3\n007,1234.5,-4,2.25\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def facts(instance):
    return list(instance.ids), instance.coords.tolist(), instance.demands.tolist(), instance.depot


EXPECTED = (["Hub", "Müller", "007"], [[0, 0], [1.5, 2], [1234.5, -4]], [0, 3, 2.25], 0)


@pytest.fixture
def read(file):
    return lambda content, **options: filo2x.read(file(content, "a.csv"), capacity=9999, **options)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        GERMAN,
        "sep=;\n" + GERMAN.replace("1234", "1.234"),
        CLEAN.replace("1234.5", '"1,234.5"').replace("-4", "\u22124"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-8-sig"),
        gzip.compress(CLEAN.encode(), mtime=0),
        "Stops for Monday, week 3\n\n" + CLEAN.replace("\n", "\n,,,\n\n"),
        CLEAN.replace("id,x,y,demand", " Name , X (km), Y-Coord,QTY").replace(
            "Hub,0,0,0", "Hub,0,0,"
        ),
        CLEAN.replace("\n", ",,\n"),
        CLEAN + "Total:,1236,-2,5.25\n",
        CLEAN + "SUM,,,5.25\n",
    ],
)
def test_every_saved_form_reads_the_same(read, content):
    instance = read(content)
    assert facts(instance) == EXPECTED and instance.rounding == "exact"


def test_a_customer_may_be_called_total(read):
    assert read(CLEAN + "Total,1,1,4\n").ids[-1] == "Total"


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1252", "Müller"),
        ("cp1252", "Peña,São João,Crêperie"),
        ("cp1252", "Øster Å"),
        ("cp1250", "Łódź,Poznań,Świdnica"),
        ("cp1250", "Plzeň,Přerov,Děčín"),
        ("cp1254", "Kad\u0131köy,Şişli,Bağc\u0131lar"),
        ("cp850", "Müller,Bäckerei,Köln"),
        ("mac-roman", "Müller,Bäckerei,Café"),
        ("cp1251", "Склад номер один,Магазин продукты,Аптека на площади,Москва"),
        ("cp932", "東京の倉庫,大阪のお店,さくらスーパー"),
    ],
)
def test_a_code_page_is_detected_and_named(read, caplog, page, names):
    caplog.set_level("INFO")
    rows = "".join(f"{name},1,1,1\n" for name in names.split(","))
    instance = read(f"id,x,y,demand\nHub,0,0,0\n{rows}".encode(page))
    assert list(instance.ids[1:]) == names.split(",") and f"read as {page}" in caplog.text


@pytest.mark.parametrize(
    ("page", "name"),
    [
        ("utf-8", "Peña"),
        *(("cp1252", name) for name in ("Peña", "Crêperie Hélène", "Straße", "São João", "Tromsø")),
        ("cp1250", "Żabka Śródmieście"),
        ("cp1251", "Склад номер один"),
    ],
)
def test_an_accent_at_the_end_of_a_long_file_is_read(read, page, name):
    rows = "".join(f"stop {number},1,1,1\n" for number in range(20_000))
    assert read(f"id,x,y,demand\nHub,0,0,0\n{rows}{name},2,2,1\n".encode(page)).ids[-1] == name


@pytest.mark.parametrize(("utf8", "legacy"), [("Müller", "Köln Süd Café"), ("Иванов Киев", "Köln")])
def test_a_file_that_mixes_encodings_is_refused(read, utf8, legacy):
    rows = [f"{name},1,1,1\n".encode() for name in utf8.split()]
    rows += [f"{name},1,1,1\n".encode("cp1252") for name in legacy.split()]
    with pytest.raises(InstanceError, match=r"is in UTF-8, but '.*' is not; save the whole file"):
        read(b"id,x,y,demand\nHub,0,0,0\n" + b"".join(rows))


@pytest.mark.parametrize("title", ["sep=;", "Pickup list"])
def test_a_title_does_not_join_the_headings(read, title):
    assert sheet_of(read(f"{title}\n{GERMAN}")).headings == ["id", "x", "y", "demand"]


def test_one_error_asks_about_all_columns_of_an_unknown_language(read):
    text = "Cari;Enlem;Boylam;Desi;Saat\nAda;40,9903;29,029;14;09:00-12:00\nEge;41,0227;29,015;3;\n"
    with pytest.raises(filo2x.OpenQuestionsError) as caught:
        read(text, depot="40.98,29.08", speed="25km/h")
    for answer in ("'lat': 'Enlem'", "'lon': 'Boylam'", "'demand': 'HEADING'", "'window': 'Saat'"):
        assert answer in str(caught.value)


def test_a_databases_flags_and_nulls(read):
    text = "id,x,y,demand,due,is_void\nHub,0,0,NULL,NULL,NULL\na,1,1,2,NULL,f\nb,2,2,2,9:00,t\n"
    result = filo2x.solve(read(text), iterations=9)
    assert result.routes == [[1]]


def test_a_named_code_page_is_taken(read):
    assert read(CLEAN.encode("cp1252"), encoding="cp1251").ids[1] == "Mьller"


def test_an_ambiguous_number_is_not_guessed(read):
    text = "x;y;demand\n0;0;0\n1;1;1.234\n"
    with pytest.raises(
        InstanceError, match=r"line 3: column 'demand' is '1\.234', which is ambiguous"
    ):
        read(text)
    assert [read(text, decimal=mark).demands[1] for mark in ".,"] == [1.234, 1234]
    assert read(text + "0,5;1;1\n").demands[1] == 1234
    assert read("lat;lon;demand\n45,123;9,456;0\n").latlon.tolist() == [[45.123, 9.456]]


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Monday")
    for row in (["Stops"], [], ["ID", "X", "Y", "Demand"], ["Hub", 0, 0], ["Müller", 1.5, "2", 3]):
        sheet.append(row)
    sheet.append([7, 1234.5, -4, 2.25])
    sheet["A6"].number_format = "000"
    book.save(path := tmp_path / "a.xlsx")
    assert facts(filo2x.read(path, capacity=5)) == EXPECTED
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InstanceError, match="`sheet='Monday'`"):
        filo2x.read(path, capacity=5)
    assert facts(filo2x.read(path, capacity=5, sheet="Monday")) == EXPECTED


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("id,x,y,demand,depot\na,0,0,1,\nb,1,1,0,yes\n", {}),
        ("id,x,y,demand,type\na,0,0,1,shop\nb,1,1,0,Depot\n", {}),
        ("id,x,y,demand\na,0,0,1\nDEPOT,1,1,0\n", {}),
        ("id,x,y,demand\n5,0,0,1\n0,1,1,0\n", {"depot": 0}),
        ("x,y,demand\n0,0,1\n1,1,0\n", {"depot": "1"}),
        (
            "k,e,n,kg\na,0,0,1\nb,1,1,0\n",
            {"depot": "b", "columns": {"id": "k", "x": "E", "y": "n", "demand": "kg"}},
        ),
    ],
)
def test_ways_to_give_the_depot(read, text, options):
    assert read(text, **options).depot == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            CLEAN.replace("demand", "zz"),
            "found no column for demand.* 'id', 'x', 'y', 'zz'",
        ),
        ("x,y,weight,volume\n0,0,0,0\n", "'weight' and 'volume' could each be the demand"),
        ("x,y,lat,lon,demand\n0,0,0,0,0\n", "both x, y and lat, lon"),
        ("x,y,demand,pickup\n0,0,0,8\n", "no row is marked .* `depot='X,Y'`"),
        (CLEAN.replace("1.5", "1,5"), "line 3: there are more values than"),
        (CLEAN.replace(",3\n", ",\n"), "line 3: column 'demand' is empty"),
        (CLEAN.replace(",3\n", ",3 big\n"), "line 3: .* not a number"),
        (CLEAN.replace("007", "Hub"), "line 4: id 'Hub' is also on line 2"),
        (CLEAN.replace("0,0,0", "0,0,2"), "no row is marked as the depot"),
        (CLEAN + "Total,,,6\n", "line 5: column 'x' is empty"),
        ('x,y,demand,note\n0,0,0,"open\n1,1,1,b\n2,2,2,c\n', "line 2: a quote is left open"),
        ("x,y,demand\n", "no row under"),
    ],
)
def test_errors(read, text, message):
    with pytest.raises(InstanceError, match=message):
        read(text)


def test_a_table_needs_a_capacity(file):
    with pytest.raises(InstanceError, match="`capacity`"):
        filo2x.read(file(CLEAN, "a.csv"))


STOPS = "id,demand\na,0\nb,1\nc,1\n"


@pytest.mark.parametrize(
    "matrix",
    [
        "0,1.5,2\n3,0,4\n5,6,0\n",
        "0 1.5 2\n3  0 4\n5 6 0",
        "Metres\n\n-;1,5;2\n3;-;4\n5;6;\n",
        "a,b,c\n0,1.5,2\n3,0,4\n5,6,0\n",
        "from/to,c,a,b\nb,4,3,\na,2,,1.5\nc,,5,6\n",
        ",A,B,C\na,0,1.5,2\nb,3,0,4\nc,5,6,0\n",
    ],
)
def test_matrix_files(read, file, matrix):
    instance = read(STOPS, matrix=file(matrix, "m.csv"))
    assert instance.matrix.tolist() == [[0, 1.5, 2], [3, 0, 4], [5, 6, 0]]


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ("0,1\n1,0\n", "2 rows of 2 values, for 3 stops"),
        ("0,1,2\n3,0\n5,6,0\n", "line 2: column 3 is empty"),
        ("0,1,2\n3,0,far\n5,6,0\n", "line 2: column 3 is 'far'"),
        ("0,1,2,3\n1,0,2,3\n1,2,0,3\n1,2,3,0\n", "4 rows of 4 values"),
        (",a,b,z\na,0,1,2\nb,3,0,4\nc,5,6,0\n", "line 1: the label 'z'"),
    ],
)
def test_matrix_errors(read, file, matrix, message):
    with pytest.raises(InstanceError, match=f"m.csv: .*{message}"):
        read(STOPS, matrix=file(matrix, "m.csv"))
