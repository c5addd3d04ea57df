"""Messy input to a `Problem` is understood, or gets an error that names its cause."""

from datetime import UTC

import numpy as np
import pytest

import filo2x
from filo2x import Depot, Instance, InstanceError, MatrixIndex, Plan, Problem, TimeWindow, Vehicle
from tests.problem.test_problem import at, line, stop


def test_a_matrix_of_timedeltas_is_not_taken_for_minutes():
    seconds = np.array([[0, 180], [180, 0]], dtype="timedelta64[s]")
    with pytest.raises(InstanceError, match="convert them to minutes"):
        Instance(coords=[(0, 0), (1, 0)], durations=seconds)
    depots = [Depot(id="yard", location=MatrixIndex(0))]
    with pytest.raises(InstanceError, match="convert them to minutes"):
        Problem(depots=depots, stops=[], matrix=np.ones((2, 2)), durations=seconds)


def test_a_text_is_not_taken_for_true():
    for flag in ("allow_unserved", "open_routes"):
        with pytest.raises(InstanceError, match=f"{flag} must be True or False, not 'no'"):
            line(stop(), **{flag: "no"})
    with pytest.raises(InstanceError, match="open_start must be True or False"):
        Vehicle(open_start="false")


def test_a_missing_time_of_pandas_is_no_release_and_no_end_of_a_window():
    pandas = pytest.importorskip("pandas")
    assert line(stop(release=pandas.NaT)) == line(stop())
    with pytest.raises(InstanceError, match="needs two datetimes, not NaT"):
        TimeWindow(pandas.NaT, at(10))


def test_the_time_that_alone_has_a_zone_or_none_is_named():
    naive, aware = TimeWindow(end=at(10)), TimeWindow(end=at(10).replace(tzinfo=UTC))
    for usual, odd, words in (
        (naive, aware, "has a time zone"),
        (aware, naive, "has no time zone"),
    ):
        stops = [stop(id_, windows=[odd if id_ == "b" else usual]) for id_ in "abc"]
        with pytest.raises(InstanceError, match=f"stop 'b' {words}") as caught:
            line(*stops)
        assert caught.value.stop == "b"
    van = Vehicle(name="van", shift=(at(7), None))
    with pytest.raises(InstanceError, match="vehicle 'van' has no time zone") as caught:
        line(stop(windows=[aware]), vehicles=[van])
    assert caught.value.vehicle == "van"
    assert line(stop(windows=[aware]), stop("b", windows=[TimeWindow()])).stops


def test_an_argument_of_the_wrong_sort_is_named():
    problem = line(stop())
    with pytest.raises(InstanceError, match="a list of problems, not one Problem"):
        filo2x.solve_many(problem)
    with pytest.raises(InstanceError, match="takes an Instance, not a Problem"):
        Problem.from_instance(problem)
    with pytest.raises(InstanceError, match="of a problem, not of a plan"):
        Plan.from_json(problem.to_json(), problem)
    with pytest.raises(InstanceError, match=r"^a file's path is needed here"):
        filo2x.solve(problem, initial=filo2x.assess(problem, [["a"]]).plan.to_json())
    with pytest.raises(InstanceError, match=r"^a file's path is needed here"):
        filo2x.read(problem.to_json())
    with pytest.raises(InstanceError, match="at least one"):
        line(stop(), vehicles=[])


def test_a_speed_between_latlons_needs_a_unit_and_survives_from_instance():
    places = [(51.45, -2.59), (51.47, -2.55)]
    instance = filo2x.Instance(latlon=places, ids=["yard", "baker"], speed=1000 / 3)
    problem = filo2x.Problem.from_instance(instance)
    ours, theirs = (filo2x.assess(given, [["baker"]]) for given in (problem, instance))
    assert ours.route_durations == theirs.route_durations
    with pytest.raises(filo2x.InstanceError, match="the speed needs a unit, like '30km/h'"):
        filo2x.Problem(depots=problem.depots, stops=problem.stops, speed=30)
