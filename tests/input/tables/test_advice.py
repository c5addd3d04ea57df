"""Following any advice of an error settles its question, and `inspect -o` keeps the answers."""

import os
import random
import re
import shlex

import pytest

CLEAN = {
    "id": ["Depot", "Ash", "Birch", "Cedar"],
    "lat": [51.451, 51.46, 51.48, 51.47],
    "lon": [-2.601, -2.58, -2.56, -2.62],
    "Weight (kg)": [0, 800, 20, 950],
}
FLEET = {"Vehicle": ["Van 1", "Van 2"], "Capacity": [2000, 2000]}
# Columns that raise a question, for the stops and for the fleet.
STOP_DOUBTS = [
    {"id": ["Ours", "Ash", "Birch", "Cedar"], "Weight (kg)": [0, 0, 20, 950]},
    {"Weight (kg)": [0, "1.200", 20, 950]},
    {"Pallets": [0, 1, 2, 1]},
    {"Status": ["", "Open", "On hold", "It's `late`"]},
    {"Type": ["", "delivery", "swap", "collection"]},
    {"Goods in": ["", "08:00-12:00", "", "13:00-15:00"]},
    {"Picking window": ["", "08:00-12:00", "", ""]},
    {"Gate time": ["", "12:00", "", "15:00"]},
    {"Round": ["", "Mon", "Tue", "Mon"]},
    {"Driver": ["", "Ann", "", ""]},
    {"Install mins": ["", 10, 20, 5]},
    {"Max height": ["", 3, 4, ""]},
    {"Gate opens": ["", "0730", "", "0900"]},
    {"Confirmed": ["", "yes", "no", "yes"]},
    {"Service": ["", 300, 600, 900]},
    {"Unloading (min)": ["", "05:00", "03:30", "04:00"]},
    {"Fulfilment": ["", "new", "cancelled", ""]},
]
FLEET_DOUBTS = [
    {"Range": [150, 200]},
    {"Speed": [30, 40]},
    {"Status": ["available", "lent out"]},
    {"Drops per run": [2, 3]},
    {"Clock in": ["0800", "0900"]},
    {"Max duration": [8, 480]},
]
ANSWER = re.compile(r"--[a-z-]+[ =](?:'[^']*'|\"[^\"]*\"|[^\s,]|,(?=\S))+")


def text_of(columns):
    """Return columns as a table with semicolons."""
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(";".join(map(str, row)) + "\n" for row in rows)


def answers_to(question):
    """Return the options that a question offers, but for those that need a file or a name."""
    offered = ANSWER.findall(question.partition("; give ")[2].replace("LAT,LON", "51.45,-2.6"))
    return [answer for answer in offered if not re.search("NAME|HEADING|FILE|URL", answer)]


@pytest.mark.parametrize("seed", range(int(os.environ.get("FILO2X_CASES", "40"))))
def test_advice_gets_further(run, file, seed):
    rng, stops, fleet = random.Random(seed), dict(CLEAN), dict(FLEET)
    for table, doubts, count in ((stops, STOP_DOUBTS, 3), (fleet, FLEET_DOUBTS, seed % 3)):
        for doubt in rng.sample(doubts, count):
            table |= doubt
    file(text_of(stops), "a.csv")
    file(text_of(fleet), "f.csv")
    options, answered = "--fleet f.csv", set()
    while (outcome := run(f"inspect a.csv {options} -o firm.toml"))[0]:
        lines = outcome[2].partition("filo2x: error: a.csv: ")[2].splitlines()
        questions = [line.removeprefix("- ") for line in lines[len(lines) > 1 :]]
        assert questions and answered.isdisjoint(questions), (options, outcome[2])
        question = rng.choice(questions)
        assert answers_to(question), (options, question)
        answered.add(question)
        options += f" {rng.choice(answers_to(question))}"
    assert answered
    words = shlex.split(options)
    date = f"--date {words[words.index('--date') + 1]}" if "--date" in words else ""
    assert run(f"inspect a.csv --config firm.toml {date}")[:2] == outcome[:2], options
