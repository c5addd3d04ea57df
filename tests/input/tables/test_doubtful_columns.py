"""A column that could change the plan is a question, and a harmless one like it is not."""

import openpyxl
import pytest

import filo2x
from filo2x import OpenQuestionsError
from filo2x.model.instance import model_of
from tests.input.tables.test_kinds import saved

STOPS = ["id;lat;lon;kg", "Depot;51.451;-2.601;0", "Ash;51.461;-2.581;8", "Birch;51.481;-2.561;9"]
FLEET = ["Vehicle;Capacity", "Van 1;99", "Van 2;99"]


def with_column(rows, column):
    """Return a table with a further column, given like "Heading|a|b" for the last two rows."""
    heading, *cells = column.split("|")
    added = [heading, *[""] * (len(rows) - 1 - len(cells)), *cells]
    return "".join(f"{row};{cell}\n" for row, cell in zip(rows, added, strict=True))


@pytest.fixture
def read(file):
    def read(stops="", fleet="", **options):
        vans = file(with_column(FLEET, fleet), "f.csv")
        orders = file(with_column(STOPS, stops), "a.csv")
        return filo2x.read(orders, fleet=vans, speed="30km/h", **options)

    return read


@pytest.mark.parametrize(
    ("doubtful", "answer", "clear"),
    [
        ("On hold|yes|no", "where='On hold!=yes'", "Fragile|yes|no"),
        ("Credit hold|Y|N", "where='Credit hold!=Y'", "Credit card|Y|N"),
        ("Hold reason|No credit|", "where='Hold reason='", "Return reason|Too large|"),
        ("Cancel date|2027-01-11|", "where='Cancel date='", "Invoice date|2027-01-11|"),
        ("Deleted|1|0", "where='Deleted!=1'", "Printed|1|0"),
        ("Liefersperre|X|", "where='Liefersperre!=X'", "Lieferschein|X|"),
        ("Skip|x|", "where='Skip!=x'", "Signature|x|"),
        ("Do not deliver|x|", "where='Do not deliver!=x'", "Do not ring|x|"),
        ("Confirmed|yes|no", "where='Confirmed!=no'", "Paid|yes|no"),
        ("Notes|Cancelled|", "where='Notes!=Cancelled'", "Notes|cancelled last week|"),
        ("Order state|Draft|Confirmed", "where='Order state!=Draft'", "State|TX|OK"),
        ("Gate opens|0730|0800", "'opens': 'Gate opens'", "Gate code|0730|0800"),
        ("Goods in|0800-1200|", "'window': 'Goods in'", "Contact|0800-1234|"),
        ("Kitchen closes|11|14", "'closes': 'Kitchen closes'", "Distance to depot|11|14"),
        ("Senast|09.00|11.30", "'closes': 'Senast'", "Total|19.00|11.30"),
        ("From|80000|130000", "ambiguous", "From|28800|46800"),
        ("Delivery date|4 Jan|5 Jan", "'date': 'Delivery date'", "Order date|4 Jan|5 Jan"),
        ("Delivery date|20270104|20270105", "several days", "Invoice|20270104|20270105"),
        ("Service|300|900", "'Service': 's'", "Service|30|90"),
        ("Service (min)|05:00|03:30", "'mm:ss'", "Service (mm:ss)|05:00|03:30"),
        ("Slot|8-12|no wish", "'Slot:no wish': 'any'", "Slot|8-12|any"),
        ("Pin|Van 7|", "no vehicle has that name", "PIN|411001|411014"),
        ("To collect|2|x", "not a number", "Cash to collect|2|4.5"),
        ("Job|Collection|Delivery", "'type': 'Job'", "Job|Boiler|Roof"),
        ("No deliveries|12:00-13:00|", "'closed': 'No deliveries'", "House no|12-13|"),
        ("Tid|fra 9:00 til 13:00|", "'window': 'Tid'", "Info|ring 09-1300|"),
        ("Day|1|2", "'date': 'Day'", "Day|1|1"),
        ("Fill time|20|5", "'service': 'Fill time'", "Lead time (days)|20|5"),
        ("Fitting|20 min|5 min", "'service': 'Fitting'", "Hose|20 m|5 m"),
        ("Duration|0.5|1.5", "'Duration': 'h'", "Duration|7.5|15"),
        ("Kerb lat|51.4|51.5", "'pickup_lat': 'Kerb lat'", "Last lat|51.4|51.5"),
        ("Visiting days|L,X|M,J", "'date': 'Visiting days'", "Visiting days|L,X|L,X"),
        ("Slot|5:30-7:00|", "am or pm", "Slot|5:30:00-7:00:00|"),
        ("Service|10:00|11:30", "'Service': 'h'", "Service|0:10|1:30"),
    ],
)
def test_a_column_of_the_stops(read, doubtful, answer, clear):
    with pytest.raises(OpenQuestionsError, match=answer):
        read(doubtful)
    assert read(clear).num_customers == 2


@pytest.mark.parametrize(
    ("doubtful", "answer", "clear"),
    [
        ("On holiday|no|yes", "'fleet.status': 'On holiday'", "Tracker|no|yes"),
        ("Lunch|12:00|12:30", "'Lunch': 'h'", "Lunch|0:30|0:45"),
        ("No|1|2", "'fleet.count': 'No'", "No|2|2"),
        ("Rate|0.4|0.5", "'fleet.fixed_cost': 'Rate'", "Cost|40|50"),
        ("Trips|2|1", "'fleet.trips': 'Trips'", "Seats|2|1"),
        ("Max loads a day|2|1", "'fleet.trips': 'Max loads a day'", "Doors|2|1"),
        ("Clock in|0800|0900", "'fleet.shift_start': 'Clock in'", "Badge no|0812|0903"),
        ("Notes|in repair|", "'fleet.status': 'Notes'", "Notes|new tyres|"),
        ("Off until|2027-03-01|", "ignore_columns='Off until'", "MOT due|2027-03-01|"),
        ("Shift|Early|Late", "ignore_columns='Shift'", "Colour|Red|Blue"),
    ],
)
def test_a_column_of_the_fleet(read, doubtful, answer, clear):
    with pytest.raises(OpenQuestionsError, match=answer):
        read(fleet=doubtful)
    assert len(read(fleet=clear).vehicles) == 2


@pytest.mark.parametrize("column", ["On holiday|no|yes", "Working today|yes|no", "Not working||x"])
def test_a_flag_says_who_is_out_of_service(read, column):
    day = read(fleet=column, columns={"fleet.status": column.partition("|")[0]})
    assert [van.status for van in day.vehicles] == [None, "out of service"]


def test_a_column_that_both_tables_have_may_be_a_skill(read):
    with pytest.raises(OpenQuestionsError, match=r"'skills': 'Zone', 'fleet\.skills': 'Zone'"):
        read("Zone|N|S", "Zone|N|S")
    day = read("Zone|N|S", "Zone|N|S", columns={"skills": "Zone", "fleet.skills": "Zone"})
    assert len(filo2x.solve(day, iterations=9).routes) == 2


def test_a_load_to_collect_is_no_time(read):
    assert model_of(read("To collect|2|1")).stops.pickup.ravel().tolist() == [0, 2, 1]


def test_an_order_for_a_day_with_no_shift_is_not_served_early(file):
    stops = file(with_column(STOPS, "Date|2027-01-04|2027-01-05"), "a.csv")
    fleet = file("Vehicle;Capacity;Date;Shift\nVan;99;2027-01-04;8:00-16:00\n", "f.csv")
    day = filo2x.read(stops, fleet=fleet, speed="30km/h", allow_unserved=True)
    assert filo2x.solve(day, iterations=9).routes == [[1]]


def test_the_order_of_a_date_is_asked_for_where_it_decides_a_weekday(read):
    with pytest.raises(OpenQuestionsError, match="day or the month first"):
        read("Date|01/02/2027|01/02/2027", "Day|Mon|Sat")
    day = read("Date|01/02/2027|01/02/2027", "Day|Mon|Sat", units={"Date": "MDY"})
    assert [van.name for van in day.vehicles] == ["Van 2"]


def test_a_bare_speed_beside_x_and_y_in_degrees_is_a_question(file):
    stops = file(with_column(STOPS, "Service|5|5").replace("lat;lon", "y;x"), "a.csv")
    stops.write_text(stops.read_text().replace(";", ","))
    with pytest.raises(OpenQuestionsError, match="speed='35km/h'"):
        filo2x.read(stops, capacity=99, speed=35)


def test_an_empty_cell_in_a_matrix_is_refused(read, file):
    with pytest.raises(filo2x.InstanceError, match=r"column 2 is empty; .* null for no road"):
        read(matrix=file("0,,2\n1,0,2\n2,2,0\n", "m.csv"))


def loads_of(file, columns, **options):
    """Return the loads that are read from a table with these columns in place of its weights."""
    rows = [row.rpartition(";")[0] for row in STOPS]
    for column in columns:
        rows = with_column(rows, column).splitlines()
    day = filo2x.read(file("\n".join(rows).replace(";", ","), "a.csv"), **options)
    return model_of(day).stops.delivery[1:].ravel().tolist()


def test_a_column_may_give_each_rows_unit(file):
    assert loads_of(file, ["Qty|2|300", "Unit|t|kg"], capacity="3t") == [2, 0.3]
    assert loads_of(file, ["Weight|2|3", "Pallets|1|1", "UOM|t|t"], capacity="9t") == [2, 3]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (["Qty|2|30", "Unit|kg|boxes"], "cannot be converted"),
        (["Qty|2|30", "Mått|kg|lb"], "'unit': 'Mått'"),
        (["Weight (cwt)|2|3"], "a unit that is not known"),
        (["Qty|2|3", "Unit weight|10|10"], "for one item"),
        (["Qty|2|3", "kg per box|10|10"], "for one item"),
        (["kg|2|3", "Soiled kg|5|6"], "'pickup': 'Soiled kg'"),
        (["Feed (25 kg)|2|3"], "steps of 25 kg"),
        (["Weight ('000 kg)|2|3"], "steps of 1000 kg"),
        (["kg|2|3", "Kg sucio a recoger|5|6"], "'pickup': 'Kg sucio a recoger'"),
        (["kg|1.200|9"], "may part thousands"),
    ],
)
def test_a_load_whose_unit_is_in_doubt(file, columns, words):
    with pytest.raises(OpenQuestionsError, match=words):
        loads_of(file, columns, capacity="40kg")
    assert loads_of(file, ["Total weight (kg)|20|30", "Unit weight|9|9"], capacity="40kg") == [
        20,
        30,
    ]


def test_a_bare_capacity_is_for_the_load_that_is_left(read):
    day = read("Pallets|1|2", "Pallets|4|4")
    assert model_of(day).stops.delivery[1:].tolist() == [[8, 1], [9, 2]]


def test_in_an_unknown_language_each_column_of_quantities_is_a_question(file):
    text = "Lp;Kund;lat;lon;Lämna;Hämta;Tider\n1;Ek;57,7;11,9;6;5;fra 9:00 til 13:00\n"
    path = file(text + "2;Al;57,8;11,9;4;1;\n3;Bok;57,8;12;2;0;\n", "a.csv")
    options = {"depot": "57.6,11.9", "capacity": 9, "speed": "30km/h"}
    columns = {"demand": "Lämna", "window": "Tider"}
    with pytest.raises(OpenQuestionsError, match="'pickup': 'Hämta'") as caught:
        filo2x.read(path, columns=columns, **options)
    day = filo2x.read(path, columns=columns | {"pickup": "Hämta"}, **options)
    assert len(caught.value.questions) == 1 and day.time_windows[0].tolist() == [540, 780]


@pytest.mark.parametrize(("column", "opens"), [("From|080000|133000", 480), ("From|28800|0", 480)])
def test_six_digits_may_be_a_time_of_day(read, column, opens):
    assert read(column).time_windows[1, 0] == opens


def test_a_sheet_of_shifts_is_the_fleet_whatever_its_name(file):
    book = openpyxl.Workbook()
    for name, rows in (("Monday", STOPS), ("Rota", ["Name;Shift", "Ann;08:00-12:00"])):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row.split(";"))
    day = filo2x.read(file(saved(book), "a.xlsx"), capacity=99, speed="30km/h")
    assert day.vehicles[0].shift == ("08:00", "12:00")


def test_a_misspelt_column_to_ignore_is_not_shown(read):
    with pytest.raises(OpenQuestionsError, match="ignore_columns='Margin'"):
        read("Margin|1|2", ignore_columns="Margn")
    assert read("Note 1|a|b", ignore_columns=["Note 2", "Margin"]).num_customers == 2


def test_a_speed_does_not_apply_to_a_matrix_of_times(read, file):
    seconds = file('{"durations": [[0, 60, 70], [60, 0, 50], [70, 50, 0]]}', "m.json")
    with pytest.raises(OpenQuestionsError, match="the matrix holds times"):
        read(matrix=seconds)


def test_in_an_unknown_language_a_few_words_may_be_statuses(file):
    text = "Müşteri;Mahalle;lat;lon;Durum;Adres\nAyşe;Moda;41;29;Bekliyor;\n"
    path = file(text + "Can;Lale;41,1;29;İptal;\nEce;Kule;41;29,1;Bekliyor;\n", "a.csv")
    with pytest.raises(OpenQuestionsError, match="where='Durum!=İptal'") as caught:
        filo2x.read(path, depot="41,29.05")
    assert len(caught.value.questions) == 1
    assert filo2x.read(path, depot="41,29.05", where="Durum!=İptal").num_customers == 2


def test_a_unit_in_brackets_alone_does_not_fill_a_bare_capacity(file):
    with pytest.raises(OpenQuestionsError, match="may be a load"):
        loads_of(file, ["Kärl (l)|370|190"], capacity=900)
    assert loads_of(file, ["Kärl (l)|370|190"], capacity="900l") == [370, 190]


def test_a_day_may_be_one_of_several_unknown_words(read):
    assert read("Days|L,X|M,J", date="X", columns={"date": "Days"}).num_customers == 1


def test_an_unused_sheet_with_a_rule_of_vehicles_is_a_question(file):
    book = openpyxl.Workbook()
    for name, rows in (("Visits", STOPS), ("Equipe", ["Soignant;Qualification", "Ann;IDE"])):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row.split(";"))
    path = file(saved(book), "a.xlsx")
    with pytest.raises(OpenQuestionsError, match=r"'fleet\.name': 'Soignant'.*sheet='Visits'"):
        filo2x.read(path, capacity=99)
    assert filo2x.read(path, capacity=99, columns={"fleet.name": "Soignant"}).vehicles[0].skills
    assert not filo2x.read(path, capacity=99, sheet="Visits").vehicles[0].skills


def test_a_further_line_of_an_order_has_its_place_and_status(file):
    text = "Name,lat,lon,Qty,Status\n#1,51.1,0,2,done\n#1,,,1,\n#2,51.2,0,3,\n#2,,,4,\n"
    day = filo2x.read(file(text, "a.csv"), capacity=9, depot="51,0")
    stops = filo2x.Problem.from_instance(day).stops
    found = [(stop.location.lat, stop.delivery, stop.status) for stop in stops]
    assert found == [(51.1, 2, "done"), (51.1, 1, "done"), (51.2, 3, "open"), (51.2, 4, "open")]
    chain = file("Name,Address,lat,lon\nGrocer,1 High St,51.1,0\nGrocer,9 Low St,,\n", "b.csv")
    with pytest.raises(OpenQuestionsError, match="line 3: column 'lat' is empty"):
        filo2x.read(chain, depot="51,0")


def test_a_lost_minus_sign_is_refused_but_a_heading_may_state_it(file):
    text = "id,Lat,Lon\na,37.89,175.47\nb,37.97,175.32\nc,37.65,175.53\n"
    with pytest.raises(OpenQuestionsError, match=r"37\.78,175\.28 is among them"):
        filo2x.read(file(text, "a.csv"), depot="-37.78,175.28")
    day = filo2x.read(file(text.replace("Lat", "Lat (S)"), "a.csv"), depot="-37.78,175.28")
    assert day.latlon[0].tolist() == [-37.89, 175.47]


def test_pairs_of_degrees_and_names_are_found_under_unknown_headings(file):
    path = file("Toimipiste;Sijainti\nKeittiö;61.465, 23.740\nKoulu;61.499, 23.742\n", "a.csv")
    with pytest.raises(OpenQuestionsError, match="'coordinates': 'Sijainti'"):
        filo2x.read(path, depot="Keittiö")
    assert filo2x.read(path, depot="Keittiö", columns={"coordinates": "Sijainti"}).depot == 0


def test_the_advice_for_a_second_capacity_keeps_the_first(run, file):
    file(with_column(STOPS, "Racks|1|2"), "a.csv")
    file(with_column(FLEET, "Rack load|4|4").replace("Capacity", "Payload (kg)"), "f.csv")
    error = run("inspect a.csv --fleet f.csv")[2]
    assert "--column fleet.capacity='Payload (kg)' --column fleet.capacity='Rack load'" in error


def test_a_unit_may_be_a_multiple(file):
    path = file(with_column([row.rpartition(";")[0] for row in STOPS], "Wt (Qtl)|5|3"), "a.csv")
    for capacity, routes in (("750kg", 2), ("800kg", 1)):
        day = filo2x.read(path, capacity=capacity, units={"Wt (Qtl)": "100kg"})
        assert len(filo2x.solve(day, iterations=9).routes) == routes
