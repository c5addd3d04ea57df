"""Tables with addresses: `read` and `solve` with a map, and `filo2x geocode`."""

import csv
import datetime
import random
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import filo2x
from filo2x.maps.addresses.geometry import metres
from tests.maps.invented import InventedMap, position, without


@pytest.fixture(scope="module")
def extract(tmp_path_factory):
    """A map whose houses are at x = 10 n. Straight lines stand in for its roads."""
    town, folder = InventedMap(), tmp_path_factory.mktemp("map")
    aston = {"city": "Aston", "postcode": "00100"}
    town.street("High Street", 0, 0, without(7), **aston)
    town.street("Church Road", 0, 500, **aston)
    town.street("Short Row", 0, 1000, [], 100)
    town.street("High Street", 3000, 0, city="Beeston", postcode="00200")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("filo2x.maps.cache.cache_root", lambda: folder / "cache")
        patch.setattr("filo2x.input.tables.context.TableOptions.has_map_roads", False)
        yield town.write(folder / "town.osm.pbf")


def places(instance):
    """Return each node's place in whole tens of metres."""
    (lat, lon), (north, east) = position(0, 0), position(10, 10)
    steps = (instance.latlon - (lat, lon)) / (north - lat, east - lon)
    return [(10 * round(x), 10 * round(y)) for y, x in steps]


def rows_of(path, delimiter=","):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def edit(path, index, **cells):
    rows = rows_of(path)
    rows[index] |= {name.replace("_", " "): cell for name, cell in cells.items()}
    with open(path, "w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def place_of(row):
    return float(row["lat"]), float(row["lon"])


@pytest.mark.parametrize(
    "table",
    [
        'Address\n"5 High St, Beeston"',
        "Delivery address\n5 High St, Beeston",
        "Address\n5 High St Beeston",
        "Customer,Street,No,Postcode,Town\nAsh,High St,5,200,Beeston",
        "Order,Number,Street,City\nA1,5,High St,Beeston",
        "No,Address,City\n1,5 High St,Beeston",
        "Nr;Straße;Hausnummer;PLZ;Ort\n9;High St;5;00200;Beeston",
        "Kunde;Lieferadresse;Lieferort;Rechnungsadresse\nAsh;High St 5;Beeston;Church Road 1",
        "Name;Straße/Nr.;PLZ/Ort;Standort\nAsh;High St 5;00200 Beeston;Aston",
        "Cliente;Morada;N.º;Código Postal;Localidade\nAsh;High St;5;00200;Beeston",
        "Asiakas;Katuosoite;Postinumero;Postitoimipaikka\nAsh;High St 5;200;Beeston",
        "Name,Email address,Address 1,Address line 2,Post town\nA,a@b.c,Flat 2,5 High St,Beeston",
        "Name,Billing Street,Billing City,Shipping Street,Shipping Address1,Shipping City\n"
        "Ash,1 Church Road,Aston,5 High St,5 High St,Beeston",
        "Patient,Home address,ZIP\nAsh,5 High St,00200",
        "Name,Postal address,Address ID\nAsh,5 High St Beeston,17",
        "Name,Address,Lat,Lon\nAsh,5 High St Beeston,,",
        "Name,Address,Lat,Lon\nAsh,5 High St Beeston,0,0",
        "Name,Address,Lat,Lon\nAsh,1 Nowhere Lane,{},{}".format(*position(3050, 0)),
    ],
)
def test_an_address_is_read_from_one_column_or_several(extract, file, table):
    instance = filo2x.read(file(table, "a.csv"), map=extract, depot="1 Church Rd")
    assert places(instance) == [(3050, 0), (10, 500)]


def test_depots_homes_and_pickups_may_be_addresses(extract, file):
    orders = file(
        "Id,Pickup address,Delivery address\nA,2 Church Rd,3 Church Rd\nB,,4 Church Rd", "a.csv"
    )
    fleet = file("Vehicle,Home address,End\nVan,5 Church Rd,6 Church Rd\nBike,,Yard", "vans.csv")
    depot = "Yard=1 Church Rd, Aston 07:00-18:00 20min"
    instance = filo2x.read(orders, map=extract, fleet=fleet, depot=depot, speed="30km/h")
    assert dict(zip(instance.ids, (x for x, _ in places(instance)), strict=True)) == {
        "A": 30, "B": 40, "Yard": 10, "Van (start)": 50, "Van (end)": 60, "A (pickup)": 20,
    }  # fmt: skip
    assert tuple(instance.time_windows[2]) == (420, 1080)
    assert len(filo2x.Problem.from_instance(instance).shipments) == 1


def test_columns_of_addresses_may_be_named_and_saved(extract, file, run):
    file("Id,Straat,Huisnr,Van\nA,Church Rd,3,2 Church Rd", "a.csv")
    file("Vehicle,Woont\nVan,5 Church Rd", "vans.csv")
    roles = ["address=Straat", "address=Huisnr", "pickup_address=Van", "fleet.start_address=Woont"]
    named = " ".join(f"--column {role}" for role in roles)
    assert run(f"inspect a.csv --map {extract} --fleet vans.csv {named} -o firm.toml")[0] == 0
    code, out, _ = run("solve a.csv --config firm.toml --iterations 5")
    assert code == 0 and float(out.split()[-1]) == pytest.approx(30 + 10 + 20, abs=1)
    assert "give --map" in run("solve a.csv --column address=Straat")[2]
    file("Id,lat,lon\nDepot,50,8\nA,50.1,8", "b.csv")
    err = run(f"solve b.csv --fleet vans.csv --column {roles[-1]}")[2]
    assert "start_address needs a --map" in err


ORDERS = """\
Id,Address,Note
007,3 Church Rd,+44 1234
B,4 Chruch Rd,=1+1
C,5 High St,
D,9 Moor Lane,
E,99 Church Rd,
F,1 Short Row,
G,"7 High St, Aston",
"""


def test_solve_refuses_by_line_or_leaves_out(extract, file, run):
    command = f"solve {file(ORDERS, 'a.csv')} --map {extract} --depot '1 Church Rd' --iterations 5"
    code, _, err = run(command)
    assert code == 2
    assert "line 4: the address '5 High St' could be at several places" in err
    assert "'5 High Street, Aston 00100', '5 High Street, Beeston 00200'" in err
    assert "line 5: the address '9 Moor Lane'" in err
    assert "line 6: the address '99 Church Rd'" in err
    assert "line 7" not in err
    code, _, err = run(f"{command} --allow-unserved -o plan.csv")
    assert code == 0
    assert "line 3: the address '4 Chruch Rd' was corrected to '4 Church Road, Aston 00100'" in err
    assert {row["id"] for row in rows_of("plan.csv")} == {"'007", "B", "F", "G"}


def test_a_corrected_address_is_marked_on_the_page_even_with_no_map(extract, file, run):
    path = file("Id,Street,No\nDepot,Church Rd,1\nA,Church Rd,3\nB,Chruch Rd,4", "a.csv")
    assert run(f"geocode {path} --map {extract} -o located.csv")[0] == 0
    for source in (f"{path} --map {extract}", "located.csv"):
        assert run(f"solve {source} --iterations 5 -o plan.html")[0] == 0
        page = Path("plan.html").read_text()
        assert "address corrected to 4 Church Road" in page
        assert "corrected to 3" not in page
        assert "Church Rd, 3" in page


def test_what_is_missing_is_named(extract, file, run):
    assert "give --map" in run(f"solve {file(ORDERS, 'a.csv')}")[2]
    assert "give --map" in run(f"solve {file('Asiakas,Osoite' + chr(10) + 'A,Katu 1', 'b.csv')}")[2]
    mixed = file("Id,Address,lat,lon\nDepot,,50,8\nA,3 Church Rd,,\nB,,50.001,", "c.csv")
    assert (
        "line 3: column 'lat' is empty; to locate its address, give a --map"
        in run(f"solve {mixed}")[2]
    )
    assert "line 4: column 'lon' is empty" in run(f"solve {mixed} --map {extract}")[2]
    err = run(f"solve {file(ORDERS, 'a.csv')} --map {extract} --depot '1 High St'")[2]
    assert "the depot '1 High St' could be at several places" in err


@pytest.mark.parametrize("command", ["solve --allow-unserved", "geocode -o b.csv"])
def test_a_map_of_another_town_is_refused(extract, file, run, command):
    path = file("Address,Town\n1 High St,Leeds\n2 Park Row,Leeds\n3 Kirkgate,Leeds", "a.csv")
    code, _, err = run(f"{command} {path} --map {extract}")
    assert code == 2
    assert "a map of another town? It has Aston, Beeston" in err


def test_geocode_adds_four_columns(extract, file, run):
    code, _, err = run(f"geocode {file(ORDERS, 'a.csv')} --map {extract} -o located.csv")
    rows = rows_of("located.csv")
    assert code == 0
    assert list(rows[0]) == ["Id", "Address", "Note", "lat", "lon", "match", "matched address"]
    matches = ["exact", "corrected", "ambiguous", "none", "street", "street", "interpolated"]
    assert [row["match"] for row in rows] == matches
    assert [row["Id"] for row in rows if row["lat"]] == ["007", "B", "F", "G"]
    assert [row["Note"] for row in rows[:2]] == ["+44 1234", "'=1+1"]
    assert metres(place_of(rows[6]), position(70, 0)) < 1
    assert [f"line {line}:" in err for line in range(2, 9)] == [0, 1, 1, 1, 1, 0, 0]
    before = Path("located.csv").read_bytes()
    assert run(f"geocode located.csv --map {extract} -o located.csv")[0] == 0
    assert Path("located.csv").read_bytes() == before


@pytest.mark.parametrize("source", ["located.csv", "a.csv"])
def test_corrections_are_kept(extract, file, run, source):
    file(ORDERS, "a.csv")
    run(f"geocode a.csv --map {extract} -o located.csv")
    edit("located.csv", 0, lat="50.002", lon="8.002")
    edit("located.csv", 1, match="exact")
    edit("located.csv", 2, matched_address="5 High Street, Beeston 00200")
    edit("located.csv", 3, lat="50.003", lon="8.003")
    edit("located.csv", 4, lat="50.004", lon="8.004")
    edit("located.csv", 6, matched_address="8 High St, Aston")
    wanted = [(50.002, 8.002), position(40, 500), position(3050, 0), (50.003, 8.003)]
    wanted += [(50.004, 8.004), position(50, 1000), position(80, 0)]
    for _ in range(2):
        instance = filo2x.read("located.csv", map=extract, depot="1 Church Rd")
        assert max(map(metres, instance.latlon, wanted)) < 1
        assert run(f"geocode {source} --map {extract} -o located.csv -q") == (0, "", "")
        assert max(map(metres, map(place_of, rows_of("located.csv")), wanted)) < 1


def test_an_edited_address_does_not_keep_its_old_place(extract, file, run):
    run(f"geocode {file(ORDERS, 'a.csv')} --map {extract} -o located.csv")
    edit("located.csv", 1, Address="9 High St, Aston")
    instance = filo2x.read("located.csv", map=extract, depot="1 Church Rd", allow_unserved=True)
    assert places(instance)[1] == (90, 0)
    code, _, err = run(f"geocode a.csv --map {extract} -o located.csv")
    assert code == 2
    assert "line 3 has an edit that would be lost" in err


def test_geocode_replaces_no_other_file(extract, file, run):
    file(ORDERS, "a.csv"), file(ORDERS, "b.csv")
    assert "one of the input files" in run(f"geocode a.csv --map {extract} -o a.csv --force")[2]
    assert "something other" in run(f"geocode a.csv --map {extract} -o b.csv")[2]
    assert Path("a.csv").read_text() == Path("b.csv").read_text() == ORDERS


def test_geocode_keeps_the_meaning_of_numbers(extract, file, run):
    file("Id;Adresse;kg\nA;3 Church Rd;1,5\nB;4 Church Rd;1.200", "a.csv")
    run(f"geocode a.csv --map {extract} -o located.csv")
    instance = filo2x.read("located.csv", depot=position(0, 0), capacity="2000kg")
    assert list(instance.demands[:2]) == [1.5, 1200]
    file("Id;Adresse;kg\nB;4 Church Rd;1.200", "b.csv")
    assert "--decimal" in run(f"geocode b.csv --map {extract} -o c.csv")[2]


def test_a_workbook_keeps_its_sheets_and_types(extract, run):
    book = openpyxl.Workbook()
    for row in (
        ["Id", "Street", "Number", "kg", "From"],
        ["007", "Church Rd", 3, 5, datetime.time(9)],
    ):
        book.active.append(row)
    for row in (["Vehicle", "Capacity (kg)", "Start"], ["Van", 100, "1 Church Rd"]):
        (book["Vehicles"] if "Vehicles" in book else book.create_sheet("Vehicles")).append(row)
    book.save("a.xlsx")
    assert run(f"geocode a.xlsx --map {extract} -o located.xlsx")[0] == 0
    instance = filo2x.read("located.xlsx", map=extract, speed="30km/h")
    assert (instance.ids[0], instance.time_windows[0][0]) == ("007", 540)
    assert places(instance) == [(30, 500), (10, 500)]


@pytest.mark.parametrize("seed", range(10))
def test_addresses_give_the_plan_that_their_coordinates_give(extract, file, run, seed):
    rng, lines = random.Random(seed), ["Id,Street,No,Town,kg,Window,Status"]
    for row in range(8):
        street = rng.choice(["High St,{},Aston", "HIGH STREET,{},beeston", "Chruch Road,{},"])
        rules = rng.randint(1, 9), rng.choice(["", "08:00-10:00"]), rng.choice(["", "cancelled"])
        lines.append(",".join(map(str, [f"s{row}", street.format(rng.randint(1, 20)), *rules])))
    run(f"geocode {file(chr(10).join(lines), 'a.csv')} --map {extract} -o located.csv")
    options = {"depot": position(0, 0), "capacity": "15kg", "speed": "30km/h"}
    instances = filo2x.read("a.csv", map=extract, **options), filo2x.read("located.csv", **options)
    first, second = (filo2x.solve(i, iterations=20, solvers=1, seed=seed) for i in instances)
    assert places(instances[0]) == places(instances[1])
    assert filo2x.check(instances[1], first.routes) == pytest.approx(first.cost, abs=2)
    assert first.unserved == second.unserved


def test_nothing_for_addresses_is_imported_without_a_map(file):
    path = file("id,Address,lat,lon\ndepot,1 High St,50,8\na,2 High St,50.1,8", "a.csv")
    code = f"import filo2x, sys; filo2x.read({str(path)!r}); print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not [
        m for m in modules.stdout.split() if m.startswith(("filo2x.maps", "osmium", "rapidf"))
    ]
