"""Plan mode's times, against a search over every second, and under the limits of a call."""

import math
import random

import pytest

from filo2x.model.context import CallContext, Cancelled
from filo2x.model.errors import InstanceError
from filo2x.vroom.answering import answer
from filo2x.vroom.format import step_times
from filo2x.vroom.format.parsing import parse
from filo2x.vroom.options import VroomOptions
from tests.vroom.problems import line, steps

HORIZON = 75


def plan(problem, call=None, limit=math.inf):
    call = call or CallContext()
    with call.activate():
        return answer(parse(problem), VroomOptions(is_plan_mode=True, time_limit=limit), call)


def random_route(rng, size, span, scale=1):
    """Return a problem with one route, whose jobs and breaks have random windows and bounds."""

    def windows():
        ends = sorted(rng.sample(range(span), 2 * rng.randint(1, 3)))
        return [ends[i : i + 2] for i in range(0, len(ends), 2)]

    def bounds():
        key = rng.choice(["service_at", "service_after", "service_before"])
        return {key: rng.randrange(span)} if rng.random() < 0.5 / size else {}

    jobs, breaks, listed = [], [], [{"type": "start"} | bounds()]
    for number in range(1, size + 1):
        item = {"id": number, "service": rng.randint(0, 3) * scale}
        item |= {"time_windows": windows()} if rng.random() < 0.8 else {}
        is_break = number > 1 and listed[-1]["type"] != "break" and rng.random() < 0.3
        (breaks if is_break else jobs).append(item | {"location_index": rng.randrange(4)})
        listed.append({"type": "break" if is_break else "job", "id": number} | bounds())
    listed.append({"type": "end"} | bounds())
    van = {"id": 1, "start_index": 0, "end_index": 0, "breaks": breaks, "steps": listed}
    van |= {"time_window": sorted(rng.sample(range(span), 2))} if rng.random() < 0.7 else {}
    table = [[rng.randint(1, 4) * scale * (a != b) for b in range(4)] for a in range(4)]
    return {"vehicles": [van], "jobs": jobs, "matrix": table}


def best_by_brute_force(problem):
    """Return the least (violation, duration) of the route, trying every second for every step."""
    (van,) = problem["vehicles"]
    items = {item["id"]: item for item in problem["jobs"] + van["breaks"]}
    opens, closes = van.get("time_window", [0, math.inf])
    ends = {"start": [[opens, math.inf]], "end": [[0, closes]]}
    route = [step | items.get(step.get("id"), {"location_index": 0}) for step in van["steps"]]

    def violation(step, time):
        if not step.get("service_after", 0) <= time <= step.get("service_before", time):
            return math.inf
        if time != step.get("service_at", time):
            return math.inf
        windows = step.get("time_windows") or ends.get(step["type"], [[0, math.inf]])
        return min(max(early - time, time - late, 0) for early, late in windows)

    missed = [[violation(step, time) for time in range(HORIZON)] for step in route]
    # For each start of a step, the least (violation, end) of the route from that step on.
    head, rest = len(route) - 1, [(cost, time) for time, cost in enumerate(missed[-1])]
    while head:
        has_break = route[head - 1]["type"] == "break"
        tail, pause = (head - 2, route[head - 1]["service"]) if has_break else (head - 1, 0)
        leg = problem["matrix"][route[tail]["location_index"]][route[head]["location_index"]]
        earlier = []
        for start in range(HORIZON):
            free, best, at_break = start + route[tail].get("service", 0), (math.inf, 0), math.inf
            for time in range(free + pause, HORIZON):
                at_break = min(at_break, missed[head - 1][time - pause]) if has_break else 0
                if time >= free + pause + leg:
                    best = min(best, (at_break + rest[time][0], rest[time][1]))
            earlier.append((missed[tail][start] + best[0], best[1]))
        head, rest = tail, earlier
    return min((cost, end - start) for start, (cost, end) in enumerate(rest))


def measures(reply):
    (route,) = reply["routes"]
    missed = sum(violation.get("duration", 0) for violation in route["violations"])
    return missed, route["duration"] + route["service"] + route["waiting_time"]


def assert_bounds_hold(problem, reply):
    for given, step in zip(
        problem["vehicles"][0]["steps"], reply["routes"][0]["steps"], strict=True
    ):
        start = step["arrival"] + step["waiting_time"]
        assert step["waiting_time"] >= 0 and start == given.get("service_at", start)
        assert given.get("service_after", 0) <= start <= given.get("service_before", start)


def test_the_times_are_the_best_and_keep_the_bounds_even_with_no_time(monkeypatch):
    monkeypatch.setattr(step_times, "_GRACE_SECONDS", 0)
    outcomes = set()
    for seed in range(80):
        rng = random.Random(seed)
        problem = random_route(rng, rng.randint(1, 5), 35)
        expected = best_by_brute_force(problem)
        outcomes.add(expected[0] if expected[0] in (0, math.inf) else "violated")
        if expected[0] == math.inf:
            with pytest.raises(InstanceError, match="Infeasible route for vehicle 1"):
                plan(problem)
            continue
        reply = plan(problem)
        assert measures(reply) == expected, seed
        assert_bounds_hold(problem, reply)
        assert_bounds_hold(problem, plan(problem, limit=0))
    assert outcomes == {0, "violated", math.inf}


def test_two_breaks_share_a_leg():
    breaks = [{"id": i, "service": 50, "time_windows": [[200 * i, 200 * i]]} for i in (1, 2)]
    listed = steps("break 1", "break 2", "job 1")
    problem = line({"time_windows": [[700, 700]]}, breaks=breaks, steps=listed)
    (route,) = plan(problem)["routes"]
    assert [step["arrival"] for step in route["steps"]] == [0, 200, 400, 700, 1300]
    assert not route["violations"]
    listed[0]["service_after"], listed[1]["service_before"] = 300, 349
    with pytest.raises(InstanceError, match="Infeasible"):
        plan(problem)


@pytest.mark.parametrize("end", ["cancel", "wrap_up"])
def test_a_long_route_heeds_a_hang_up_and_a_closing_server(monkeypatch, end):
    monkeypatch.setattr(step_times, "_GRACE_SECONDS", 0)
    problem, call, rows = random_route(random.Random(1), 600, 10**6, 300), CallContext(), []
    problem["vehicles"][0]["steps"] = [
        {key: step[key] for key in ("type", "id")} for step in problem["vehicles"][0]["steps"][1:-1]
    ]
    violations = step_times.Step.violations

    def end_the_call(step, starts):
        rows.append(getattr(call, end)())
        return violations(step, starts)

    monkeypatch.setattr(step_times.Step, "violations", end_the_call)
    if end == "cancel":
        with pytest.raises(Cancelled):
            plan(problem, call)
    else:
        assert len(plan(problem, call)["routes"][0]["steps"]) == 602
    assert len(rows) == 1


@pytest.mark.parametrize("flags", ["", "-c"])
@pytest.mark.parametrize("bound", [{"service_before": 300}, {"service_after": 900}])
def test_bounds_that_contradict_each_other_are_refused(vroom, flags, bound):
    step = {"type": "job", "id": 1, "service_at": 700} | bound
    reply = vroom(line({}, steps=[step]), flags)
    assert reply["code"] == 2 and "vehicle 1: the step" in reply["error"]
