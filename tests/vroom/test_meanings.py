"""Each key of VROOM's JSON means what it means to VROOM 1.15, which gives these figures too."""

import pytest

from tests.vroom.problems import line, shipment, steps, visited


def test_a_whole_answer(vroom):
    job = {"delivery": [2], "service": 60, "time_windows": [[1000, 2000]], "description": "Ann"}
    reply = vroom(line(job, {"delivery": [9], "unknown": 1}, capacity=[5], description="van"))
    assert set(reply["summary"].pop("computing_times")) == {"loading", "solving", "routing"}
    assert "no vehicle carries" in reply["unassigned"][0].pop("reason")
    totals = {"cost": 1200, "delivery": [2], "amount": [2], "pickup": [0], "setup": 0}
    totals |= {"service": 60, "duration": 1200, "waiting_time": 0, "priority": 0}
    totals |= {"distance": 10000, "violations": []}
    step = {"location_index": 0, "setup": 0, "service": 0, "waiting_time": 0, "violations": []}
    visit = {"type": "job", "id": 1, "job": 1, "description": "Ann", "location_index": 1}
    route = [
        step | {"type": "start", "load": [2], "arrival": 400, "duration": 0, "distance": 0},
        step
        | visit
        | {"service": 60, "load": [0], "arrival": 1000, "duration": 600, "distance": 5000},
        step | {"type": "end", "load": [0], "arrival": 1660, "duration": 1200, "distance": 10000},
    ]
    assert reply == {
        "code": 0,
        "summary": totals | {"routes": 1, "unassigned": 1},
        "unassigned": [{"id": 2, "location_index": 2, "type": "job"}],
        "routes": [totals | {"vehicle": 1, "description": "van", "steps": route}],
    }


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (line({}, speed_factor=0.7, time_window=[0, 9999]), {"duration": 1716, "cost": 1716}),
        (line({}, speed_factor=0.7), {"duration": 1716, "cost": 1714}),
        (line({}, costs={"fixed": 7, "per_hour": 0, "per_km": 3}), {"cost": 37}),
        (line({"service": 90, "setup": 10}, costs={"per_task_hour": 360}), {"cost": 1210}),
        (line({"setup": 50}, {"setup": 50, "location_index": 1}), {"setup": 50}),
        (line({"service": 5, "service_per_type": {"van": 60}}, type="van"), {"service": 60}),
        (line({"service": 5, "service_per_type": {"van": 60}}), {"service": 5}),
        (line({"amount": [2]}, capacity=[3]), {"delivery": [2]}),
        (line({"amount": [2], "pickup": [1]}, capacity=[3]), {"delivery": [0], "pickup": [1]}),
        (line({"pickup": [3]}, {"delivery": [3]}, capacity=[3]), {"unassigned": 0}),
        (line({}, {}, {"priority": 1, "skills": [4]}, max_tasks=1, skills=[4]), {"cost": 3600}),
        (line({}, shipments=[shipment(1, 2)], max_tasks=2), {"unassigned": 1, "cost": 2400}),
        (line({}, {}, max_travel_time=2399), {"unassigned": 1}),
        (line({}, {}, max_distance=19999), {"unassigned": 1}),
        (line({"time_windows": [[0, 599, 9999]]}, time_window=[0, 9999, "x"]), {"unassigned": 1}),
        (line({"skills": [1]}), {"routes": 0, "cost": 0}),
        (line({"time_windows": [[0, 5], [5000, 5001]]}), {"unassigned": 0}),
        (line({}, breaks=[{"id": 1, "service": 300}]), {"service": 300, "cost": 1200}),
    ],
)
def test_summaries(vroom, problem, expected):
    summary = vroom(problem)["summary"]
    assert {key: summary[key] for key in expected} == expected


def test_a_missing_end_is_free_and_repeats_the_nearest_task(vroom):
    problem = line({}, {}, {})
    del problem["vehicles"][0]["start_index"]
    (route,) = vroom(problem)["routes"]
    assert [step["location_index"] for step in route["steps"]] == [3, 3, 2, 1, 0]
    assert route["cost"] == 1800


def test_a_break_splits_a_leg(vroom):
    lunch = {"id": 4, "service": 100, "time_windows": [[300, 300]]}
    (route,) = vroom(line({"time_windows": [[0, 700]]}, breaks=[lunch]))["routes"]
    shown = [(s["type"], s["arrival"], s["distance"]) for s in route["steps"]]
    assert shown == [
        ("start", 0, 0),
        ("break", 300, 2500),
        ("job", 700, 5000),
        ("end", 1300, 10000),
    ]


def test_the_old_matrix_and_a_matrix_of_costs(vroom):
    problem = line({})
    car = problem.pop("matrices")["car"]
    assert vroom(problem | {"matrix": car["durations"]})["summary"]["cost"] == 1200
    matrices = {"car": {"durations": car["durations"], "costs": car["distances"]}}
    summary = vroom(problem | {"matrices": matrices})["summary"]
    assert (summary["cost"], summary["duration"]) == (10000, 1200) and "distance" not in summary


def test_steps_are_a_start_and_no_lock(vroom):
    problem = line({}, {}, costs={"fixed": 1000}, steps=steps("job 2"))
    problem["vehicles"].append({"id": 2, "start_index": 0, "end_index": 0})
    (route,) = vroom(problem)["routes"]
    assert route["vehicle"] == 2 and sorted(visited(route)) == ["job 1", "job 2"]


@pytest.mark.parametrize(
    ("problem", "violations"),
    [
        (line({}, {}, steps=steps("job 2", "job 1"), max_tasks=1), {"max_tasks": None}),
        (line({"skills": [1]}, steps=steps("job 1")), {"skills": None}),
        (line({"delivery": [2]}, capacity=[1], steps=steps("job 1")), {"load": None}),
        (line({}, steps=steps("job 1"), breaks=[{"id": 1}]), {"missing_break": None}),
        (line({}, steps=steps("job 1"), max_distance=1), {"max_distance": None}),
        (line({}, steps=steps("job 1"), max_travel_time=1), {"max_travel_time": None}),
        (line({"time_windows": [[0, 100]]}, steps=steps("job 1")), {"delay": 500}),
        (
            line({"time_windows": [[900, 999]]}, steps=[steps("job 1")[0] | {"service_at": 700}]),
            {"lead_time": 200},
        ),
        (
            line(shipments=[shipment(1, 2)], steps=steps("delivery 9", "pickup 9")),
            {"precedence": None},
        ),
    ],
)
def test_plan_mode_keeps_the_steps_and_lists_violations(vroom, problem, violations):
    reply = vroom(problem, "-c")
    input_steps = [f"{step['type']} {step['id']}" for step in problem["vehicles"][0]["steps"]]
    assert visited(reply["routes"][0]) == input_steps
    assert {v["cause"]: v.get("duration") for v in reply["summary"]["violations"]} == violations


def test_plan_mode_takes_a_later_window_to_shorten_the_route(vroom):
    midnight = 1_800_000_000

    def job(number, service, *windows):
        keys = {"time_windows": [[midnight + end for end in window] for window in windows]}
        return {"id": number, "location_index": 1, "service": service} | (keys if windows else {})

    van = {"id": 1, "start_index": 0, "end_index": 0, "steps": steps("job 1", "job 2", "job 3")}
    problem = {
        "vehicles": [van | {"time_window": [midnight + 25_200, midnight + 57_600]}],
        "jobs": [
            job(1, 180),
            job(2, 420, (28_800, 30_600), (36_000, 37_800)),
            job(3, 540, (43_200, 45_000)),
        ],
        "matrices": {"car": {"durations": [[0, 177], [186, 0]]}},
    }
    (route,) = vroom(problem, "-c")["routes"]
    arrivals = [step["arrival"] - midnight for step in route["steps"]]
    assert arrivals == [37_443, 37_620, 37_800, 38_220, 43_926] and not route["violations"]


def test_plan_mode_refuses_bounds_that_cannot_hold(vroom):
    reply = vroom(line({}, steps=[{"type": "job", "id": 1, "service_before": 599}]), "-c")
    assert reply == {"code": 2, "error": "Infeasible route for vehicle 1."}


@pytest.mark.parametrize(
    ("problem", "place"),
    [
        ("{", "not valid JSON"),
        ("[" * 100_000, "nested"),
        ('{"jobs": [{"id": 1}]}', "'vehicles'"),
        (line(), "no jobs"),
        (line({"service": 1.0}), "job 1: 'service'"),
        (line({"service": None}), "job 1: 'service'"),
        (line({"priority": 101}), "job 1: 'priority'"),
        (line({"delivery": [1, 1]}, capacity=[3]), "job 1: 'delivery'"),
        (line({"time_windows": [[0, 5], [5, 9]]}), "job 1: 'time_windows'"),
        (line({"location_index": 5}), "job 1 has the index 5"),
        (line({}, {"id": 1}), "more than one job 1"),
        (line({}, speed_factor=6), "vehicle 1: 'speed_factor'"),
        (line({}, profile="bike"), "'bike'"),
        (line({}, steps=steps("job 7")), "job 7"),
        (line({"skills": [1]}, steps=steps("job 1")), "vehicle 1"),
        (line({}, time_window=[0, 9], breaks=[{"id": 1, "service": 10}]), "vehicle 1"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_bad_input_has_code_2_and_names_its_place(vroom, problem, place):
    reply = vroom(problem)
    assert reply["code"] == 2 and place in reply["error"] and len(reply) == 2
