"""Each kind of real-world table, in forms other than those in `cases/`."""

import datetime
import io
import subprocess
import sys

import numpy as np
import openpyxl
import pytest

import filo2x
from filo2x import InstanceError
from filo2x.model.instance import model_of
from tests.support import office, service_times


@pytest.fixture
def read(file):
    return lambda text, name="a.csv", **options: filo2x.read(
        file(text, name), capacity=99, **options
    )


def is_heeded(instance):
    has_pickups = model_of(instance).stops.pickup is not None
    return instance.time_windows is not None or service_times(instance).any() or has_pickups


def with_column(heading, values):
    rows = zip(("D,0,0,0", "a,3,4,1", "b,6,8,2"), values, strict=True)
    return f'id,x,y,demand,"{heading}"\n' + "".join(f'{row},"{value}"\n' for row, value in rows)


@pytest.mark.parametrize(
    "headings",
    [
        "Kundennummer;Breite;Länge;Liefermenge",
        "Nom du client;Latitude;Longitude;Poids (kg)",
        "Código cliente;Latitud;Longitud;Cantidad",
        "Cliente;Latitudine;Longitudine;Quantità colli",
        "Klantnaam;Breedtegraad;Lengtegraad;Aantal pallets",
        "Nome;Latitude;Longitude;Peso líquido",
        "StopRef;GPS_Lat;GPS_Lng;TotalWeightKg",
        "Store #;Y (latitude);X (longitude);No. of boxes",
        ";Position;;Load\nName;Lat;Lon;kg",
        "Name;Lat;Lon;Weight\n;deg;deg;kg",
        "Name;Lat;Lon;Weight\n-;-;-;kg",
        "Customer;Latitude;Longitude;\n;;;Qty",
    ],
)
def test_headings(read, caplog, headings):
    instance = read(f"{headings}\nD;48,1;11,5;0\na;48,2;11,6;7\n")
    assert (list(instance.ids), instance.demands[1]) == (["D", "a"], 7)
    assert instance.latlon.tolist() == [[48.1, 11.5], [48.2, 11.6]] and not caplog.text


@pytest.mark.parametrize(
    "heading",
    [
        *("Delivery window", "TW_from", "Earliest arrival", "Latest", "open", "Close time", "ETA"),
        *("Due by", "Deliver after", "Slot", "readyTime", "Opening hours", "Lieferzeitfenster"),
        *("Heure de début", "Horario", "Tijdvenster", "Service (min)", "Dwell", "Unloading time"),
        *(
            "Stop duration",
            "Standzeit",
            "Returns",
            "Collect qty",
            "Pick-up",
            "Abholmenge",
            "Leergut",
        ),
        "Max height",
    ],
)
def test_a_rule_is_known_by_its_heading(read, caplog, heading):
    text = with_column(heading, [0, 10, 15])
    try:
        assert is_heeded(read(text))
    except filo2x.OpenQuestionsError as error:
        assert repr(heading) in str(error)
    assert not is_heeded(read(text, ignore_columns=[heading])) and not caplog.text


@pytest.mark.parametrize(
    "values",
    [
        ["", "08:00", "9:30"],
        ["", "8-12", "13-17"],
        ["", "2 pm", "before 10am"],
        ["", "8h30", "14h"],
        ["", "2026-03-01 08:00", "2026-03-01T09:00:00"],
        ["", "Lieferung", "Abholung"],
        ["", "D", "P"],
        ["", "Mon", "Tue"],
        ["", "open", "cancelled"],
    ],
)
def test_a_rule_is_known_by_its_values(read, values):
    with pytest.raises(filo2x.OpenQuestionsError, match="'Zz' may state a rule"):
        read(with_column("Zz", values))


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Notes", ["", "ring twice", "rear door"]),
        ("Postcode", ["", "10115", "80331"]),
        ("Phone", ["", "030-1234", "089-55"]),
        ("Order value", ["0", "12.50", "99.90"]),
        ("Pallets", ["0", "1", "2"]),
        ("Zz", ["", "900 kg", "20kg"]),
        ("Priority", ["", "1", "2"]),
        ("Vehicle type", ["", "Van", "Truck"]),
        ("State", ["OK", "NY", "CA"]),
        ("Opening date", ["", "1998-03-01", "2014-06-01"]),
    ],
)
def test_other_columns_are_only_listed(read, caplog, heading, values):
    caplog.set_level("INFO")
    read(with_column(heading, values))
    (record,) = caplog.records
    assert record.levelname == "INFO" and f'not used: "{heading}"' in record.message


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("lat;lon", "S 33.5;E 151.25"),
        ("lat;lon", "33°30\u203200\u2033S;151°15'E"),
        ("lat;lon", "-33,5°;151,25°"),
        ("Breite;Länge", "33,5 S;151,25 O"),
        ("GPS", "(-33.5, 151.25)"),
        ("Location", "33.5S 151.25E"),
        ("Koordinaten", "-33,5 151,25"),
        ("lon/lat", "151.25,-33.5"),
        ("geometry", "POINT (151.25 -33.5)"),
    ],
)
def test_angles(read, heading, cell):
    assert read(f"{heading};demand\n{cell};0\n").latlon.tolist() == [[-33.5, 151.25]]


@pytest.mark.parametrize("cell", ["33 E;151 S", "33 S;151 O", "-33 N;151 E", "33°70'S;151 E"])
def test_doubtful_angles_are_errors(read, cell):
    with pytest.raises(InstanceError, match="line 2: column 'l"):
        read(f"lat;lon;demand\n{cell};0\n")


@pytest.mark.parametrize(
    ("names", "demands", "depot"),
    [
        ("Shop,Hubert,Lager", "000", 2),
        ("Home Depot,Yard,c", "100", 1),
        ("a,b,c", "110", 2),
    ],
)
def test_the_depot_goes_by_name_and_demand(read, names, demands, depot):
    rows = "".join(f"{n},1,1,{d}\n" for n, d in zip(names.split(","), demands, strict=True))
    assert read("name,x,y,demand\n" + rows).depot == depot


def test_a_depot_by_position_stays_one_where_ids_are_new(read):
    assert read("Kunde,x,y,demand\n1,1,1,1\n2,0,0,0\n", depot=1).depot == 1


def test_several_orders_of_one_customer_share_its_row_in_the_matrix(read, file, caplog):
    matrix = file(",D,a\nD,0,4\na,5,0\n", "m.csv")
    instance = read("customer,demand\nD,0\na,1\na,2\n", matrix=matrix)
    assert instance.ids == ("D", "a", "a (2)") and "several rows" in caplog.text
    assert instance.matrix.tolist() == [[0, 4, 4], [5, 0, 0], [5, 0, 0]]


FULL, MIRRORED = [[0, 1, 2], [3, 0, np.inf], [5, 6, 0]], [[0, 1, 2], [1, 0, 6], [2, 6, 0]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("von;nach;Minuten;km\na;b;9;1\na;c;9;2\nb;a;9;3\nc;a;9;5\nc;b;9;6\nz;a;1;1\n", FULL),
        ("a,b,1\na,c,2\nb,a,3\nb,c,-1\nc,a,5\nc,b,6\n", FULL),
        ("from_id,to_id,cost\na,b,1\na,c,2\nc,b,6\n", MIRRORED),
        ("0,1,2\n3,0,inf\n5,6,0\n", FULL),
        ("[[0,1,2],[3,0,null],[5,6,0]]", FULL),
        ("z,c,b,a\nz,0,9,9,9\nc,9,0,6,5\nb,9,#N/A,0,3\na,9,2,1,0\n", FULL),
        ("Week,3\n\n,,a,b,c\n,a,,1,2\n,b,3,,N/A\n,c,5,6,\n", FULL),
        ("a,0,1,2\nb,3,0,-1\nc,5,6,0\n", FULL),
        ("0\n1,0\n2,6,0\n", MIRRORED),
        ("0,1,2\n0,6\n0\n", MIRRORED),
        (",a,b,c\na,,1,2\nb,,,6\nc,,,\n", MIRRORED),
        ("a\nb,1\nc,2,6\n", MIRRORED),
    ],
)
def test_matrices(read, file, text, expected):
    instance = read("id,demand\na,0\nb,1\nc,1\n", matrix=file(text, "m.csv"))
    assert instance.matrix.tolist() == expected


@pytest.mark.parametrize("header", ["", "2,1,0\n", ",2,1,0\n", "0,2,1,0\n"])
def test_a_matrix_for_ids_that_are_numbers(read, file, header):
    rows = ["0,6,5", "4,0,3", "2,1,0"] if header else ["0,1,2", "3,0,4", "5,6,0"]
    rows = [
        f"{2 - index},{row}" if header.count(",") == 3 else row for index, row in enumerate(rows)
    ]
    instance = read("id,demand\n0,0\n1,1\n2,1\n", matrix=file(header + "\n".join(rows), "m.csv"))
    assert instance.matrix.tolist() == [[0, 1, 2], [3, 0, 4], [5, 6, 0]]


def test_a_pair_with_two_costs_is_an_error(read, file):
    with pytest.raises(InstanceError, match="line 2: a later row gives another cost"):
        read("id,demand\na,0\nb,1\n", matrix=file("from,to,km\na,b,1\nb,a,1\na,b,2\n", "m.csv"))


def workbook():
    book = openpyxl.Workbook()
    for row in (
        ["id", "x", "y", "demand", "Appointment"],
        ["D", 0, 0, 0],
        ["ä", 3, 4.5, 2, datetime.time(8)],
    ):
        book.active.append(row)
    return book


def saved(book):
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize("suffix", ["xlsx", "ods", "xls"])
def test_workbooks_as_libreoffice_saves_them(file, caplog, suffix):
    book = workbook()
    book.active["D3"] = "=1+1"
    book.active.row_dimensions[3].hidden = True
    path = office(file(saved(book), "a.xlsx"), suffix)
    instance = filo2x.read(path, capacity=9, hidden_rows="plan")
    assert (instance.ids, instance.coords[1, 1], instance.demands[1]) == (("D", "ä"), 4.5, 2)
    assert instance.time_windows[1].tolist() == [480, 480] and not caplog.text
    if suffix != "xls":
        with pytest.raises(InstanceError, match=r"hidden \(line 3\)"):
            filo2x.read(path, capacity=9)


@pytest.mark.parametrize("suffix", ["ods", "xls"])
def test_an_error_cell_is_not_an_empty_one(file, suffix):
    book = workbook()
    book.active["E1"], book.active["E2"], book.active["E3"] = (
        "Due by",
        "10:00",
        "=NA()",
    )
    with pytest.raises(InstanceError, match="line 3: column 'Due by' is '#"):
        filo2x.read(office(file(saved(book), "a.xlsx"), suffix), capacity=9)


@pytest.mark.parametrize(
    ("cell", "message"), [("=1+1", "no stored value .line 3"), ("#REF!", "'#REF!'")]
)
def test_a_formula_with_no_value_is_an_error(read, cell, message):
    book = workbook()
    book.active["D3"] = cell
    with pytest.raises(InstanceError, match=f"column 'demand' .*{message}"):
        read(saved(book), "a.xlsx")


TABLE = b"id\tx\ty\tdemand\nD\t0\t0\t0\na\t3\t4\t1\n"


def test_a_txt_file_is_known_by_its_content(read):
    assert read(TABLE, "a.txt").ids == ("D", "a")


@pytest.mark.parametrize("data", [TABLE, saved(workbook())], ids=["text", "xlsx"])
def test_standard_input(data):
    command = [sys.executable, "-m", "filo2x", "solve", "-", "--capacity=5", "--iterations=1"]
    done = subprocess.run(command, input=data, capture_output=True, check=True)
    assert done.stdout.startswith(b"Route #1: 1\nCost 10")
