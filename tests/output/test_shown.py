"""The outputs show what the user gave for each stop, and nothing that the user left out."""

import csv
import json

import openpyxl
import pytest

import filo2x

SHIPMENT = (
    "Order No,Customer,Address,Phone,Lat,Lon,{end} address,{end} lat,{end} lon,Pickup window,"
    "Weight (kg),Window,Notes,Gate,{end} note\n"
    "Depot,Depot,1 Yard Road,,51.4545,-2.5879,,,,,,07:00-18:00,,,\n"
    "S1,Hotel,9 Elm Avenue,0117 111,51.5,-2.5,3 Mill Lane,51.4,-2.65,08:00-10:00,50,11:00-14:00,"
    "At reception,West gate,Ring twice\n"
)


def rows_of(path, sheet):
    """Return each row of a workbook's sheet as one text."""
    return [" ".join(map(str, row)) for row in openpyxl.load_workbook(path)[sheet].values]


@pytest.mark.parametrize("end", ["Pickup", "Origin"])
def test_each_end_of_a_shipment_shows_its_own_cells(file, tmp_path, end):
    day = filo2x.read(file(SHIPMENT.format(end=end), "a.csv"), capacity=90, speed="30km/h")
    filo2x.solve(day, iterations=1).write(path := tmp_path / "p.xlsx")
    of_pickup, of_delivery = ["Mill Lane", "10:00", "Ring twice"], ["Elm", "14:00", "recep", "0117"]
    for sheet in ("Visits", "Route 1"):
        pickup, delivery = (row for row in rows_of(path, sheet) if "S1" in row)
        assert all(text in pickup and text not in delivery for text in of_pickup)
        assert all(text in delivery and text not in pickup for text in of_delivery)
        assert "West gate" not in pickup and "Hotel" in pickup


def test_an_ignored_column_is_in_no_output(run, file, tmp_path):
    file("id,x,y,Margin,Team\nDepot,0,0,,\na,1,0,secret,North\n", "a.csv")
    options = "--ignore-column margin --where Team=North --all-columns --iterations 1"
    assert run(f"solve a.csv {options} -o p.csv -o p.html -o p.xlsx")[0] == 0
    texts = [(tmp_path / name).read_text() for name in ("p.csv", "p.html")]
    for text in (*texts, str(rows_of(tmp_path / "p.xlsx", "Visits"))):
        assert "North" in text and "secret" not in text and "Margin" not in text


def test_a_plan_for_other_stops_is_invalid(run, file):
    file("id,x,y\nDepot,0,0\nAsh,1,0\nBirch,2,0\n", "a.csv")
    file('{"routes": [[1, 2]], "route_ids": [["Oak", "Pine"]]}', "p.json")
    code, _, err = run("check a.csv p.json")
    assert code == 1 and "'Oak', 'Pine'" in err


def test_a_routes_load_counts_what_it_collects(tmp_path):
    day = filo2x.Instance(
        latlon=[(50, 0), (50.1, 0), (50.2, 0), (50.3, 0), (50.4, 0)],
        demands=[0, 3, 0, 0, 0],
        pickups=[0, 0, 5, 0, 0],
        shipments=[filo2x.Shipment(pickup=3, delivery=4, load=2)],
        capacity=20,
    )
    result = filo2x.assess(day, [[1, 2, 3, 4]])
    result.write(tmp_path / "p.xlsx")
    result.write(tmp_path / "p.geojson")
    headings, route, _ = openpyxl.load_workbook(tmp_path / "p.xlsx")["Summary"].values
    line = json.loads((tmp_path / "p.geojson").read_text())["features"][1]
    assert result.route_loads == [route[headings.index("Load")]] == [line["properties"]["load"]]
    assert result.route_loads == [10]


def test_a_cell_too_long_for_a_workbook_says_that_it_is_cut(run, file, tmp_path):
    file(f"id,x,y,note\nDepot,0,0,\na,1,0,{'n' * 40_000}\nb,2,0,{'m' * 32_767}\n", "a.csv")
    code, _, err = run("solve a.csv --iterations 1 -o p.xlsx")
    assert code == 0 and err.count("too long") == 1
    notes = {
        row[2]: row[-1] for row in openpyxl.load_workbook(tmp_path / "p.xlsx")["Visits"].values
    }
    assert notes["a"].endswith("n [cut from 40,000 characters]") and notes["b"] == "m" * 32_767


def test_prices_stay_numbers_and_codes_stay_text(run, file, tmp_path):
    file("id,x,y,price,part\nDepot,0,0,,\na,1,0,9.50,A1\nb,2,0,2.0,1.10\n", "a.csv")
    assert run("solve a.csv --iterations 1 --all-columns -o p.csv")[0] == 0
    rows = csv.DictReader((tmp_path / "p.csv").read_text().splitlines())
    cells = {row["id"]: (float(row["price"]), row["part"]) for row in rows}
    assert cells == {"a": (9.5, "A1"), "b": (2, "'1.10")}
