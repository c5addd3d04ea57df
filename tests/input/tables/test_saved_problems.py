"""A random problem, saved as people save tables, is read as the same problem or is refused."""

import csv
import io
import os
import random
from datetime import datetime, timedelta

import openpyxl
import pytest

import filo2x
from filo2x import Depot, LatLon, Problem, Stop, TimeWindow, Vehicle
from tests.input.tables.test_kinds import saved
from tests.input.tables.test_styles import DECOYS, HEADINGS

DAY = datetime(2026, 3, 2)
STATUSES = {"open": ["", "New", "To be delivered"], "done": ["Delivered"], "cancelled": ["Void"]}
CLOCKS = ["%H:%M", "%-H:%M", "%-I:%M %p", "%H%M", "%Hh%M", "%Y-%m-%d %H:%M", "%Y%m%d%H%M", None]
CLOCKS += ["%H%M%S", "%H.%M", "%H:%M:%S"]


def random_problem(rng):
    """Return a day with loads, windows, service times, statuses, skills and a small fleet."""

    def place():
        return LatLon(round(rng.uniform(51, 51.3), 4), round(rng.uniform(-3, -2.7), 4))

    def stop(number):
        opens = DAY + timedelta(minutes=30 * rng.randint(8, 34))
        load = {rng.choice(["delivery", "delivery", "pickup"]): 25 * rng.randint(1, 60)}
        return Stop(
            id=f"S-{number}",
            location=place(),
            service=timedelta(minutes=3 * rng.randint(1, 9)),
            windows=[TimeWindow(opens, opens + timedelta(hours=rng.randint(1, 3)))],
            skills=rng.choice([[], ["cold"], ["cold", "lift"]]),
            status=rng.choice(["open", "open", *STATUSES]),
            **load,
        )

    def van(number):
        limits = {"capacity": 500 * rng.randint(3, 6), "max_stops": rng.randint(3, 9)}
        status = rng.choice([None, "out of service"]) if number else None
        return Vehicle(name=f"Van {number}", skills=["cold", "lift"], status=status, **limits)

    return Problem(
        depots=[Depot(id="Depot", location=place())],
        stops=[stop(number) for number in range(rng.randint(2, 7))],
        vehicles=[van(number) for number in range(rng.randint(1, 3))],
        speed="40km/h",
    )


def facts(problem, kilos=1):
    """Return what the tables state of a problem. Its unit of load is so many `kilos`."""

    def load(amount):
        amounts = amount.values() if hasattr(amount, "values") else amount
        return round(kilos * (amount if isinstance(amount, int | float) else sum(amounts)), 6)

    stops = {
        s.id: (s.location, load(s.delivery), load(s.pickup), s.service, s.skills, s.status)
        for s in problem.stops
    }
    hours = {s.id: [(w.start.time(), w.end.time()) for w in s.windows] for s in problem.stops}
    fleet = [(v.name, load(v.capacity), v.max_stops, v.skills, v.status) for v in problem.vehicles]
    return [(depot.id, depot.location) for depot in problem.depots], stops, hours, fleet


def rows_of(rng, problem, unit, kilos):
    """Return the stops and the vehicles as rows by heading, with loads in `unit` of `kilos` kg."""
    name, clock = {role: rng.choice(names) for role, names in HEADINGS.items()}, rng.choice(CLOCKS)
    decoys, is_range = rng.sample(list(DECOYS), 2), clock and rng.random() < 0.5
    if rng.random() < 0.2:  # The headings of the times are in an unknown language.
        name |= {"opens": "Tidigast", "closes": "Senast", "window": "Tider"}
    rows, has_unit_column = [], rng.random() < 0.3
    for node in (*problem.depots, *problem.stops):
        row = {name["id"]: node.id, name["lat"]: node.location.lat, name["lon"]: node.location.lon}
        if isinstance(node, Stop):
            window = node.windows[0]
            ends = [
                end.strftime(clock) if clock else end.time() for end in (window.start, window.end)
            ]
            times = dict(zip((name["opens"], name["closes"]), ends, strict=True))
            row |= {name["window"]: " - ".join(ends)} if is_range else times
            load = (node.delivery + node.pickup) / kilos
            beside = {name["load"]: load, "UOM": unit}
            row |= beside if has_unit_column else {f"{name['load']} ({unit})": load}
            row["Type"] = "Collection" if node.pickup else "Delivery"
            row[name["service"]] = node.service.seconds // 60
            row |= {"Needs": ", ".join(node.skills), "Status": rng.choice(STATUSES[node.status])}
            row |= {decoy: rng.choice(DECOYS[decoy]) for decoy in decoys}
        rows.append(row)
    heading, yes, no = rng.choice([("Status", "", "In repair"), ("Disponible", "Oui", "Non")])
    fleet = [
        {"Vehicle": v.name, "Payload (kg)": v.capacity, "Max drops": v.max_stops, "Colour": "red"}
        | {"Skills": "lift; cold", heading: no if v.status else yes}
        for v in problem.vehicles
    ]
    return rng.sample(rows, len(rows)), fleet


def as_file(rng, rows):
    """Return rows as a workbook or as delimited text, in any order of columns, and its suffix."""
    headings = sorted({heading for row in rows for heading in row})
    rng.shuffle(headings)
    table = [headings, *([row.get(heading, "") for heading in headings] for row in rows)]
    table = rng.choice([[], [["Export of Monday"], []]]) + table
    if rng.random() < 0.2:
        book = openpyxl.Workbook()
        for row in table:
            book.active.append(row)
        return saved(book), ".xlsx"
    delimiter, marks = rng.choice([(",", ".,"), (";", ",."), (";", ".,"), ("\t", ",.")])
    form = rng.choice([".10g", ",.10g"]) if delimiter != "," else ".10g"

    def shown(cell):
        is_number = isinstance(cell, int | float)
        return format(cell, form).translate(str.maketrans(".,", marks)) if is_number else cell

    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(map(shown, r) for r in table)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])), ".csv"


@pytest.mark.parametrize("block", range(int(os.environ.get("FILO2X_CASES", "80")) // 40 or 1))
def test_a_saved_problem_is_the_same_or_is_refused(file, block):
    refused = 0
    for seed in range(40 * block, 40 * block + 40):
        rng = random.Random(seed)
        problem, (unit, kilos) = random_problem(rng), rng.choice([("kg", 1), ("t", 1000)])
        files = [as_file(rng, rows) for rows in rows_of(rng, problem, unit, kilos)]
        stops, fleet = (file(data, f"{n}{suffix}") for n, (data, suffix) in enumerate(files))
        try:
            day = filo2x.read(stops, fleet=fleet, speed="40km/h")
        except filo2x.OpenQuestionsError:
            refused += 1
        else:
            assert facts(Problem.from_instance(day), kilos) == facts(problem), seed
    assert refused < 28
