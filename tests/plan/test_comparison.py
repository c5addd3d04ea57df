"""Two plans are compared by their stops' ids and their vehicles' names."""

import filo2x
from filo2x import Instance, Vehicle
from filo2x.plan.comparison import PlanComparison, totals


def plan(routes, vehicles=None, ids="Dabcdef", fleet=("A", "B", "C")):
    vans = [Vehicle(name=name, capacity=3, count=1 if len(fleet) > 1 else 3) for name in fleet]
    coords = [(10 * "Dabcdef".index(id_), 0) for id_ in ids]
    day = Instance(coords=coords, ids=list(ids), demands=[0, *[1] * (len(ids) - 1)], vehicles=vans)
    return filo2x.assess(day, list(map(list, routes)), vehicles and list(vehicles)).plan


def changes(before, after):
    return {change.id: change.kind for change in PlanComparison(before, after).stop_changes}


def test_stops_are_moved_reordered_added_and_removed():
    before, after = plan(["abc", "de"], "AB"), plan(["f", "dcab"], "BA", ids="Dfdcba")
    assert changes(before, after) == {"d": "moved", "c": "reordered", "e": "removed", "f": "added"}
    comparison = PlanComparison(before, after)
    assert [(old.number, new.number) for old, new in comparison.route_pairs] == [(1, 2), (2, 1)]
    assert [(v.kind, v.vehicle) for v in comparison.new_violations] == [("capacity", "A")]
    assert [(v.kind, v.stop) for v in comparison.mended_violations] == [("missing_stop", "f")]
    assert totals(before) == (2, 5, 1, 160, 160, 160)


def test_vehicles_of_one_name_are_paired_by_their_stops():
    before, after = (plan(routes, fleet=["Van"]) for routes in (["abc", "def"], ["ef", "abc", "d"]))
    assert changes(before, after) == {"d": "moved"}
    assert changes(plan(["abc"], "A"), plan(["abc"], "B")) == dict.fromkeys("abc", "moved")
