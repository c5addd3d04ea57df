"""The table of options gives flags, settings files and Python keywords the same meaning."""

import dataclasses
import inspect
import os
import re
import tomllib
from pathlib import Path
from typing import get_args

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

import filo2x
from filo2x.cli.arguments import keywords_for
from filo2x.cli.main import parse_arguments
from filo2x.cli.options import OPTIONS, SOLVE_GROUPS
from filo2x.cli.settings_file import apply_settings, format_settings
from filo2x.output.files import SUFFIXES

STOPS = "id,x,y,n\nDepot,0,0,0\na,1,0,2\nb,1,0,2\n"
WORDS = st.text("aZ 0é\"'\\#-\x7f", min_size=1, max_size=5).filter(lambda word: word != "--")
NUMBERS = st.just(0) | st.integers(0, 99) | st.floats(allow_nan=False)
PAIRS = st.builds("{}={}".format, st.sampled_from(["id", "demand", "fleet.count"]), WORDS)
# Values as a user writes them, for each parser. Any other parser takes a number or a word.
BY_PARSER = {
    int: st.integers(0, 99),
    float: NUMBERS,
    Path: st.sampled_from(["a.csv", "sub/b c.csv", "../up.csv", "/data/d.csv"]),
    OPTIONS["capacity"].parse: st.sampled_from([0, 40, 2.5, "1.5t", "kg=1200", "weight=2t"]),
    OPTIONS["column"].parse: PAIRS,
    OPTIONS["pin"].parse: PAIRS,
    OPTIONS["late"].parse: PAIRS,
    OPTIONS["unit"].parse: PAIRS,
}
SETTABLE = [key for key in OPTIONS if key != "config"]
SAVED = [key for key, row in OPTIONS.items() if row.target == "read" and not row.is_per_run]


def values_of(option):
    """Return a strategy for what a settings file may hold for an option."""
    if option.kind in ("switch", "on/off"):
        return st.booleans()
    value = BY_PARSER.get(option.parse, NUMBERS | WORDS)
    if option.choices:
        value = st.sampled_from(option.choices)
    if option.kind == "repeated":
        return value | st.lists(value, max_size=3)
    return value | st.booleans() if option.kind == "optional" else value


@st.composite
def entries(draw, keys):
    """Draw some of the keys in any order, each with a value."""
    chosen = draw(st.permutations(keys))[: draw(st.integers(0, len(keys)))]
    return {key: draw(values_of(OPTIONS[key])) for key in chosen}


def flags_of(settings):
    """Return the flags that a user would type in place of a settings file."""
    flags = []
    for key, value in settings.items():
        if value is True:
            flags.append(f"--{key}")
        elif value is not False:
            flags += [f"--{key}={item}" for item in (value if isinstance(value, list) else [value])]
        elif OPTIONS[key].kind == "on/off":
            flags.append(f"--no-{key}")
    return flags


def parsed(*flags, settings=None, command="solve"):
    """Return a command's arguments. A `settings` text is read from the file firm.toml."""
    arguments = parse_arguments([command, "a.csv", *flags])
    if settings is not None:
        Path("firm.toml").write_text(settings, encoding="utf-8")
        apply_settings(Path("firm.toml"), arguments)
    return arguments


@pytest.fixture(autouse=True)
def in_a_new_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("target", "python_only"),
    [("read", {"vehicles"}), ("solve", {"params", "on_progress", "executor"})],
)
def test_the_table_has_the_keywords_of_the_signature(target, python_only):
    function = getattr(filo2x, target)
    parameters = inspect.signature(function).parameters
    keywords = {name for name, p in parameters.items() if p.kind == p.KEYWORD_ONLY}
    options = [option for option in OPTIONS.values() if option.target == target]
    assert {option.name for option in options} | python_only == keywords
    for option in options:
        parameter = parameters[option.name]
        assert (option.kind == "switch") == (parameter.default is False)
        if option.choices:
            assert set(option.choices) == set(get_args(get_args(parameter.annotation)[0]))


def test_the_rows_are_distinct_and_true():
    rows = [option for group in SOLVE_GROUPS.values() for option in group]
    assert len({row.name for row in rows}) == len({row.flag for row in rows}) == len(rows)
    fields = {field.name for field in dataclasses.fields(filo2x.Params)}
    assert {row.name for row in rows if row.target == "Params"} <= fields
    assert set(re.findall(r"\.\w+", OPTIONS["output"].help)) == set(SUFFIXES)


@pytest.mark.parametrize("name", ["read", "solve", "start", "solve_many", "assess", "check"])
def test_a_public_function_explains_each_parameter(name):
    function = getattr(filo2x, name)
    explained = re.findall(r"^    (\w+): ", inspect.getdoc(function), re.MULTILINE)
    assert set(inspect.signature(function).parameters) <= set(explained)


@given(entries(SETTABLE), st.sampled_from("-_"))
def test_a_settings_file_means_what_its_flags_mean(settings, separator):
    text = tomli_w.dumps({key.replace("-", separator): value for key, value in settings.items()})
    assert repr(parsed(settings=text)) == repr(parsed(*flags_of(settings)))  # as True == 1.0


@given(entries(SETTABLE), entries(SETTABLE))
def test_flags_override_the_file(settings, typed):
    typed = {key: value for key, value in typed.items() if flags_of({key: value})}
    merged = parsed(*flags_of(typed), settings=tomli_w.dumps(settings))
    added = {key: settings[key] for key in ("unit", "replace") if key in settings and key in typed}
    assert repr(merged) == repr(parsed(*flags_of(added), *flags_of(settings | typed)))


@given(entries(SAVED), st.sampled_from([".", "firm", "firm/settings"]))
def test_saved_settings_read_back_as_the_same_options(settings, folder):
    def comparable(arguments):
        values = {key: getattr(arguments, OPTIONS[key].name) for key in SAVED}
        values["column"] = OPTIONS["column"].combine(values["column"] or [])
        return {k: os.path.abspath(v) if isinstance(v, Path) else v for k, v in values.items()}

    typed, read_back = parsed(*flags_of(settings), command="inspect"), parsed()
    path = Path(folder, "saved.toml")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(format_settings(typed, [], path.parent), encoding="utf-8")
    apply_settings(path, read_back)
    assert comparable(read_back) == comparable(typed)


@pytest.mark.parametrize(
    ("settings", "flags"),
    [
        ("deterministic = false", "--no-deterministic"),
        ("no-deterministic = true", "--no-deterministic"),
        ("no-deterministic = false\nopen = false\ntime-limit = false", ""),
        ('iterations = "9"\nspeed = ["30km/h"]', "--iterations 9 --speed 30km/h"),
        ("depot = 7\nsheet = 2026", "--depot 7 --sheet 2026"),
        ("date = 2026-03-02\nnow = 10:30:00", "--date 2026-03-02 --now 10:30:00"),
        ("capacity = {kg = 9, pallets = 2}", "--capacity kg=9 --capacity pallets=2"),
        ('[pin]\n1042 = "first"', "--pin 1042=first"),
        ('[columns]\nid = "A"\nfleet.count = "B"', "--column id=A --column fleet.count=B"),
    ],
)
def test_other_ways_to_write_a_value(settings, flags):
    assert parsed(settings=settings) == parsed(*flags.split())


def test_a_column_flag_overrides_only_its_own_role():
    arguments = parsed("--column", "id=C", settings='[columns]\nid = "A"\ndemand = "B"')
    assert keywords_for("read", arguments) == {"columns": {"id": "C", "demand": "B"}}


def test_paths_start_from_the_settings_file_but_for_those_of_plans():
    Path("firm").mkdir()
    Path("firm/s.toml").write_text('fleet = "v.csv"\ninitial = "a.sol"\noutput = "b.sol"')
    apply_settings(Path("firm/s.toml"), arguments := parsed())
    paths = [arguments.fleet, arguments.initial, *arguments.output]
    assert paths == [Path("firm/v.csv"), Path("a.sol"), Path("b.sol")]


def test_stability_as_the_last_key_leaves_the_input_alone(run, file):
    file(STOPS, "a.csv")
    file("Route #1: 1 2\n", "a.sol")
    file('initial = "a.sol"\niterations = 5\nquiet = true\nstability = true\n', "c.toml")
    code, out, err = run("solve a.csv --config c.toml --ignore-column n")
    assert (code, err) == (0, "") and out.startswith("Route #1")


def test_inspect_saves_a_zero(run, file):
    file(STOPS, "a.csv")
    assert run("inspect a.csv --service-time 0 --column demand=n --capacity 4 -o z.toml")[0] == 0
    saved = tomllib.loads(Path("z.toml").read_text())
    assert (saved["service-time"], saved["columns"]["demand"]) == (0, "n")


def test_inspect_ignores_the_keys_of_solve(run, file):
    file(STOPS, "a.csv")
    file('output = "plan.xlsx"\niterations = 5\n', "c.toml")
    assert run("inspect a.csv --config c.toml")[0] == 0 and not Path("plan.xlsx").exists()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("capacty = 2", "'capacty' is no option"),
        ("no-open = true", "'no-open' is no option"),
        ("iterations = 1.5", "iterations must be a whole number, not 1.5"),
        ("time_limit = true", "time_limit must be a number, not True"),
        ("time-limit = [1, 2]", "time-limit takes one value"),
        ('open = "yes"', "open must be true or false, not 'yes'"),
        ('preset = "slow"', "preset must be 'fast' or 'paper', not 'slow'"),
        ('capacity = "lots"', "capacity: 'lots' is not like 40"),
        ("depot = [[1, 2]]", "depot must be a text or a number"),
        ("fleet = true", "fleet must be a file's path"),
        ("columns = 3", "columns must be a table"),
        ('columns.demand = [["a"]]', "columns.demand must be a text or a number"),
        ("speed = ", "this is not valid TOML"),
    ],
)
def test_an_error_names_the_file_and_the_key(run, file, settings, message):
    file(settings, "c.toml")
    code, _, err = run("solve a.csv --config c.toml")
    assert code == 2 and err.startswith(f"filo2x: error: c.toml: {message}")
