"""One day in many table styles gives the same instance, or an error that names the column."""

import csv
import io
import random

import numpy as np
import pytest

import filo2x
from tests.support import capacity_of, service_times

HEADINGS = {
    "id": ["id", "Order No", "Stop ID", "Kundennummer", "ORDER_REF", "Code client"],
    "lat": ["lat", "Latitude", "GPS Lat", "Breitengrad", "dropoff_lat"],
    "lon": ["lon", "Lng", "GPS Long", "Längengrad", "dropoff_lng"],
    "load": ["Weight", "Total weight", "Gewicht", "Poids", "Peso", "netWeight"],
    "opens": ["From", "Earliest", "TW start", "window_open", "Deliver after", "Von"],
    "closes": ["To", "Latest arrival", "TW end", "window_close", "Deliver by", "Bis"],
    "window": ["Window", "Delivery slot", "Zeitfenster", "Créneau", "Opening hours"],
    "service": ["Service", "Unloading time", "Dwell", "Standzeit", "Stop duration"],
}
DECOYS = {
    "Order date": ["2026-03-01", "2026-02-27"],
    "Created at": ["2026-03-01 09:12", "2026-03-01 17:40"],
    "Order value": ["120", "45"],
    "Phone": ["030-1234", "0800-1200"],
    "Postcode": ["10115", "80331"],
    "Notes": ["ring 8-12", "pickup at rear"],
    "Actual arrival": ["08:14", "11:02"],
    "Last visit": ["10:00", "15:30"],
    "Price per kg": ["3", "4"],
}
CLOCKS = [
    lambda h, m: f"{h:02}:{m:02}",
    lambda h, m: f"{h}:{m:02}:00",
    lambda h, m: f"{h}h{m:02}",
    lambda h, m: f"{h:02}{m:02}",
    lambda h, m: f"{(h - 1) % 12 + 1}:{m:02} {'PM' if h > 11 else 'AM'}",
    lambda h, m: f"2026-03-02T{h:02}:{m:02}:00Z",
    lambda h, m: f"03/02/2026 {h:02}:{m:02}",
    lambda h, m: f"2.3.2026 {h}:{m:02}",
    lambda h, m: str(3600 * h + 60 * m),
    lambda h, m: str(1772409600 + 3600 * h + 60 * m),
]


def random_table(rng, latlon, kilos, windows, service):
    delimiter = rng.choice(",;\t|")
    mark = rng.choice(".,") if delimiter != "," else "."

    def numbers(values, unit=""):
        return [f"{value:.10g}".replace(".", mark) + unit for value in values]

    def amounts(role, values, units):
        unit, size = rng.choice(units)
        heading, values = rng.choice(HEADINGS[role]), np.array(values) / size
        if rng.random() < 0.3:
            return {heading: numbers(values, rng.choice(["", " "]) + unit)}
        return {rng.choice(["{} ({})", "{} [{}]", "{}_{}"]).format(heading, unit): numbers(values)}

    columns = {rng.choice(HEADINGS["id"]): ["Depot", *(f"s{n}" for n in range(1, len(kilos)))]}
    columns |= {
        rng.choice(HEADINGS[axis]): numbers(degrees)
        for axis, degrees in zip(("lat", "lon"), latlon.T, strict=True)
    }
    columns |= amounts("load", kilos, [("kg", 1), ("t", 1000), ("g", 0.001), ("lbs", 0.45359237)])
    columns |= amounts("service", service, [("min", 1), ("h", 60), ("sec", 1 / 60), ("hrs", 60)])
    clock = rng.choice(CLOCKS)
    opens, closes = ([clock(*divmod(int(time), 60)) for time in end] for end in windows.T)
    if rng.random() < 0.5:
        columns |= {rng.choice(HEADINGS["opens"]): opens, rng.choice(HEADINGS["closes"]): closes}
    else:
        dash = rng.choice([" - ", " to ", "\u2013"])
        columns[rng.choice(HEADINGS["window"])] = list(
            map(dash.join, zip(opens, closes, strict=True))
        )
    for decoy in rng.sample(list(DECOYS), 3):
        columns[decoy] = rng.choices(DECOYS[decoy], k=len(kilos))
    order, text = rng.sample(list(columns), len(columns)), io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(
        [order, *zip(*map(columns.get, order), strict=True)]
    )
    return text.getvalue(), order


@pytest.mark.parametrize("seeds", range(4))
def test_any_table_style_gives_the_same_day(file, seeds):
    refused = 0
    for seed in range(60 * seeds, 60 * seeds + 60):
        rng, numbers = random.Random(seed), np.random.default_rng(seed)
        latlon = numbers.uniform((51, -3), (52, -2), (9, 2)).round(5)
        kilos, service = ([0, *step * numbers.integers(1, 9, 8)] for step in (25, 3))
        windows = np.vstack([[360, 1200], 15 * numbers.integers(32, 60, (8, 1)) + [0, 120]])
        text, headings = random_table(rng, latlon, kilos, windows, service)
        try:
            day = filo2x.read(file(text, "a.csv"), capacity="1000 kg", speed="40km/h")
        except filo2x.InstanceError as error:
            assert any(f"column {heading!r}" in str(error) for heading in headings), text
            refused += 1
            continue
        assert (day.ids[1], day.depot, day.latlon.tolist()) == ("s1", 0, latlon.tolist()), text
        assert 1000 * day.demands / capacity_of(day) == pytest.approx(kilos), text
        assert service_times(day) == pytest.approx(service), text
        assert np.array_equal(day.time_windows, windows), text
    assert refused < 6
