"""A problem whose real distances have no speed gets no times."""

import json
from dataclasses import replace

import pytest

import filo2x
from filo2x import XY, Depot, InstanceError, LatLon, Problem, Stop


@pytest.mark.parametrize(("place", "unit"), [(LatLon, None), (XY, "km")])
def test_no_time_is_invented(place, unit):
    depots, stops = [Depot(id="d", location=place(51, 0))], [Stop(id="a", location=place(52, 0))]
    problem = Problem(depots=depots, stops=stops, distance_unit=unit)
    result = filo2x.solve(problem, iterations=1)
    (route,) = result.plan.routes
    (visit,) = route.visits
    assert {route.start, route.end, route.duration} == {None} and route.distance > 0
    assert {visit.arrival, visit.start, visit.departure, visit.wait} == {None}
    assert "steps" not in json.loads(result.plan.to_json()) and "start" not in result.records()[0]
    with pytest.raises(InstanceError, match="needs travel times"):
        _ = result.route_durations
    with pytest.raises(InstanceError, match="`now` needs travel times"):
        filo2x.solve(problem, initial=result, now="10:00")
    assert filo2x.assess(replace(problem, speed="60km/h"), result).plan.routes[0].duration > 1


def test_assess_speaks_of_no_search():
    day = filo2x.Instance(coords=[(0, 0), (1, 0), (2, 0)], allow_unserved=True)
    (stop,) = filo2x.assess(day, [[1]]).plan.unserved
    assert stop.reason == "not_placed" and "search" not in str(stop)
