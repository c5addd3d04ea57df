"""A column that could change the plan is a question, and a harmless one like it is not."""

import pytest

import filo2x
from filo2x import OpenQuestionsError
from filo2x.model.instance import model_of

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
        ("On hold|yes|no", "'status': 'On hold'", "Fragile|yes|no"),
        ("Credit hold|Y|N", "'status': 'Credit hold'", "Credit card|Y|N"),
        ("Skip|x|", "'status': 'Skip'", "Signature|x|"),
        ("Job|Collection|Delivery", "'type': 'Job'", "Job|Boiler|Roof"),
        ("No deliveries|12:00-13:00|", "'closed': 'No deliveries'", "House no|12-13|"),
        ("Tid|fra 9:00 til 13:00|", "ignore_columns='Tid'", "Info|ring 09-1300|"),
        ("Day|1|2", "'date': 'Day'", "Day|1|1"),
        ("Fill time|20|5", "'service': 'Fill time'", "Lead time (days)|20|5"),
        ("Fitting|20 min|5 min", "'service': 'Fitting'", "Hose|20 m|5 m"),
        ("Duration|0.5|1.5", "'Duration': 'h'", "Duration|7.5|15"),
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
    with pytest.raises(OpenQuestionsError, match="speed='35km/h'"):
        filo2x.read(stops, capacity=99, speed=35)


def test_an_empty_cell_in_a_matrix_is_refused(read, file):
    with pytest.raises(filo2x.InstanceError, match=r"column 2 is empty; .* null for no road"):
        read(matrix=file("0,,2\n1,0,2\n2,2,0\n", "m.csv"))
