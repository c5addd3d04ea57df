"""The fields of errors, and the names that messages give to options."""

import ast
import inspect
import pickle
import re
from pathlib import Path

import pytest

import filo2x
from filo2x import InfeasibleError, Instance, InstanceError, NoPlanFound, SolutionError, Vehicle
from filo2x.cli.messages import with_flags
from filo2x.cli.options import OPTIONS
from filo2x.input.text import errors_in
from filo2x.model.wording import with_keywords
from tests.support import needs_compiled


def small(**options):
    defaults = {"ids": ["yard", *"abc"], "demands": [0, 2, 2, 2], "capacity": 3}
    return Instance(coords=[(0, 0), (10, 0), (0, 10), (-10, 0)], **defaults | options)


def raised(call):
    """Return the error of a call, after it has passed through `errors_in` and a pickle."""
    with pytest.raises(InstanceError) as caught, errors_in("day.csv"):
        call()
    error = pickle.loads(pickle.dumps(caught.value))
    assert str(error).startswith("day.csv: ") and str(error) == str(caught.value)
    return error


@pytest.mark.parametrize(
    ("call", "fields"),
    [
        (lambda: small(demands=[0, 1, -1, 1]), ("b", None, "demands")),
        (lambda: small(time_windows=[None, None, None, (9, 1)]), ("c", None, "time_windows")),
        (lambda: small(first_stops=["z"]), (None, None, "first_stops")),
        (lambda: small(max_vehicles=0), (None, None, "max_vehicles")),
        (lambda: small(skills=["a"]), (None, None, "skills")),
        (lambda: Vehicle(name="Van", capacity=1, count=-1), (None, "Van", "count")),
        (lambda: Vehicle(name="Van", capacity=1, shift=(9, 1)), (None, "Van", "shift")),
        (lambda: filo2x.check(small(), [["a"], ["a"]]), ("a", None, None)),
    ],
)
def test_an_error_names_its_stop_vehicle_and_argument(call, fields):
    error = raised(call)
    assert (error.stop, error.vehicle, error.argument) == fields


def test_a_broken_rule_is_in_its_error():
    error = raised(lambda: filo2x.check(small(), [["a", "b"], ["c"]]))
    assert type(error) is SolutionError and error.violation.amount == 1


@needs_compiled
def test_a_proof_is_told_from_a_search_that_gave_up():
    proof = raised(lambda: filo2x.solve(small(demands=[0, 1, 5, 5])))
    assert (type(proof), proof.stop, proof.stops) == (InfeasibleError, "b", ("b", "c"))
    windows = [None, (0, 10), (0, 10), (0, 99)]
    tight = small(capacity=9, time_windows=windows, max_vehicles=1)
    error = raised(lambda: filo2x.solve(tight, iterations=200))
    assert type(error) is NoPlanFound and isinstance(error, InfeasibleError)
    assert [violation.kind for violation in error.best.violations] == ["missing_stop"]


def messages():
    """Yield each text in the library's source, with its file. Docstrings are left out."""
    package = Path(filo2x.__file__).parent
    for path in package.rglob("*.py"):
        name = path.relative_to(package).as_posix()
        # The server and the generator quote their own commands, and maps run OSRM and pip.
        if not name.startswith(
            ("cli/", "engine/", "web/", "input/generator", "maps/graph", "maps/osrm")
        ):
            nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
            docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
            for node in nodes:
                if isinstance(node, ast.Constant) and node not in docstrings:
                    yield name, str(node.value)


def test_every_option_in_a_message_has_a_keyword_and_a_flag():
    functions = filo2x.read, filo2x.solve, filo2x.Result.write, Instance, filo2x.check
    keywords = {name for function in functions for name in inspect.signature(function).parameters}
    keywords |= {option.name for option in OPTIONS.values() if option.target != "command"}
    flags, named = {option.name: option.flag for option in OPTIONS.values()}, 0
    for name, text in messages():
        for flag in re.findall(r"(?<![^\s(])--[a-z][a-z-]*", text):
            assert flag[2:] in OPTIONS and with_keywords(flag).strip("`") in keywords, (name, text)
            named += 1
        for keyword in re.findall(r"`(\w+)[^`]*`", text):
            if keyword in keywords and keyword in flags:
                assert not re.search(rf"`{keyword}\b", with_flags(text)), (name, text)
                named += 1
    assert named > 20


def test_each_flag_becomes_its_keyword():
    for option in OPTIONS.values():
        if option.target in ("read", "solve"):
            assert with_keywords(f"see {option.flag}.") == f"see `{option.name}`."


def test_python_gets_keywords_and_the_command_flags(run, file):
    table = file("id,x,y,size of it\nhub,0,0,0\na,3,4,1\n", "a.csv")
    with pytest.raises(InstanceError) as caught:
        filo2x.read(table, capacity=5, where=["--open"])
    assert "`where` '--open'" in str(caught.value)
    assert "--where '--open'" in run(f"solve {table} --capacity 5 --where=--open")[2]
    assert with_keywords("give --column demand=NAME") == "give `columns={'demand': NAME}`"
    assert with_flags("the stop's id '`now`' needs `now`") == "the stop's id '`now`' needs --now"
