"""Random edits of random days with any rules, without a server."""

import os

import numpy as np
import pytest

import filo2x
from filo2x import InfeasibleError, InstanceError, Shipment
from filo2x.editor.commands import Draft, Freeze, Move, Pin, Remove, Step, is_frozen
from filo2x.editor.places import idle_vehicles, places_for
from filo2x.editor.session import EditSession, PlanFiles
from filo2x.editor.view import EditorView
from tests.rules.days import day, some_rules
from tests.support import effort

CASES = int(os.environ.get("FILO2X_CASES", effort(18, 4)))


def session_of(plan, path, **options):
    plan.write(path)
    return EditSession(plan, PlanFiles(path, [path]), {"solvers": 1, **options})


def improve(session):
    session.improve()
    session.search.job.result()
    session.finish_search()


def layout(plan):
    return dict(
        zip(plan.numbers, zip(plan.vehicle_types, plan.itineraries, strict=True), strict=True)
    )


def random_edit(rng, plan):
    ids = [str(plan.instance.ids[stop]) for stop in np.flatnonzero(plan.model.is_customer)]
    stop, new_number = str(rng.choice(ids)), max(plan.numbers, default=0) + 1
    edits = [Remove(stop=stop), Pin(stop=stop), Step(op="undo"), Step(op="redo"), Move(stop=stop)]
    edits += [Move(stop=stop, route=new_number, vehicle=name) for name in idle_vehicles(plan)[:1]]
    if plan.numbers:
        route = plan.evaluated_routes[rng.integers(len(plan.numbers))]
        before = str(rng.choice(["", *(plan.instance.ids[node] for node in route.stops)]))
        edits += [Move(stop=stop, route=route.number, before=before)] * 3
        edits.append(Freeze(route=route.number, is_on=not is_frozen(plan, route)))
    return edits[rng.integers(len(edits))]


@pytest.mark.parametrize("seed", range(CASES))
def test_the_page_the_journal_and_the_saved_file_all_follow_the_edits(seed, tmp_path):
    rng, iterations = np.random.default_rng(seed), effort(200, 5)
    instance = day(seed, 10, some_rules(seed) | {"unserved"})
    if instance.coords is None:
        pytest.skip("the day has nothing to draw")
    promise = 40 if seed % 5 == 4 else None
    plan = filo2x.solve(instance, iterations=iterations, solvers=1, promise=promise).plan
    if seed % 3 == 2 and plan.routes:
        now = plan.routes[0].visits[0].start
        plan = filo2x.solve(instance, initial=plan, now=now, iterations=iterations, solvers=1).plan
    path = tmp_path / ("plan.json", "plan.xlsx")[seed % 2]
    session = session_of(plan, path, iterations=iterations)
    view, sections = EditorView(session), {}
    for _ in range(14):
        edit, before = random_edit(rng, session.draft.plan), session.draft
        try:
            session.apply(edit)
        except InstanceError:
            assert session.draft is before
        # A route that a page has already would have been written in just the same way.
        for route in view.state(known=())["view"]["routes"]:
            assert sections.setdefault(route["key"], route) == route
    for place in places_for(session.draft, stop := str(instance.ids[-1])):
        if place.is_possible:
            Move(stop=stop, route=place.route, vehicle=place.vehicle).applied_to(session.draft)

    edited, pins, _ = session.draft
    try:
        improve(session)
        if session.notice not in ("", "the search found no better plan"):
            assert "the pin of" in session.notice and edited.violations
    except InfeasibleError:  # The pins may allow no plan.
        session.finish_search()
        assert pins and session.draft.plan is edited and session.notice
    plan = session.draft.plan
    for stop in pins:
        number = edited.numbers[edited.route_of[stop]]
        assert (
            stop in layout(plan)[number][1] and layout(plan)[number][0] == layout(edited)[number][0]
        )
    for route in edited.evaluated_routes:
        assert (
            not is_frozen(edited, route)
            or layout(plan)[route.number] == layout(edited)[route.number]
        )

    restored = EditSession(filo2x.assess(instance, path).plan, session.files, {})
    assert layout(restored.draft.plan) == layout(plan) and restored.draft.pins == pins
    session.save()
    saved = filo2x.assess(instance, path).plan
    assert layout(saved) == layout(plan) and saved.cost == pytest.approx(plan.cost)
    assert [v.kind for v in saved.violations] == [v.kind for v in plan.violations]


def test_a_pin_keeps_a_stop_on_its_route_among_vehicles_that_are_alike(tmp_path):
    coords = [(0, 0), (-10, 1), (-10, 2), (10, 1), (10, 2), (10, 3), (-10, 3)]
    instance = filo2x.Instance(coords=coords, demands=[0] + [1] * 6, capacity=3)
    plan = filo2x.assess(instance, [[1, 2, 3], [4, 5, 6]]).plan
    session = session_of(plan, tmp_path / "plan.json", iterations=effort(500, 50))
    session.apply(Pin(stop="3"))
    improve(session)
    routes = {route.number: sorted(route.stops) for route in session.draft.plan.evaluated_routes}
    assert routes == {1: [3, 4, 5], 2: [1, 2, 6]}
    improve(session)
    assert session.notice == "the search found no better plan"


def test_either_end_of_a_shipment_goes_before_the_stop_that_it_is_dropped_on():
    instance = filo2x.Instance(
        coords=[(x, x % 2) for x in range(6)],
        ids=[*"0abcpd"],
        capacity=9,
        shipments=[Shipment(pickup="p", delivery="d")],
    )
    draft = Draft(filo2x.assess(instance, [[*"abc"], [*"pd"]]).plan)
    for stop, before in ("pa", "pc", "da", "dc"):
        (route,) = Move(stop=stop, route=1, before=before).applied_to(draft).plan.routes
        ids = [visit.id for visit in route.visits if visit.id in (stop, *"abc")]
        assert ids[ids.index(stop) + 1] == before


def test_a_second_editor_of_one_plan_cannot_mix_its_edits_in(tmp_path):
    instance = filo2x.Instance(coords=[(0, 0), (1, 0), (2, 0)], demands=[0, 1, 1], capacity=2)
    first = session_of(plan := filo2x.assess(instance, [[1, 2]]).plan, tmp_path / "plan.json")
    second = EditSession(plan, first.files, {})
    first.apply(Remove(stop="1"))
    with pytest.raises(InstanceError, match="another filo2x edit"):
        second.apply(Remove(stop="2"))
    second.close()
    assert EditSession(plan, first.files, {}).draft.plan.itineraries == [[2]]
