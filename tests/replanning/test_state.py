"""The state of the day: what is aboard, what the checker knows, and what the files keep."""

import json
from pathlib import Path

import openpyxl
import pytest

import filo2x
from filo2x import Break, Instance, Shipment, Vehicle, VehicleState, ViolationKind
from tests.support import needs_compiled

CASES = Path(__file__).parent / "cases"
LINE = [(0, 0), (10, 0), (20, 0)]


def solve(instance, **options):
    return filo2x.solve(instance, iterations=100, **options)


def replayed(name):
    """Return the last result of a day that a JSON file describes."""

    def instance(arguments):
        vehicles = [
            Vehicle(**van | {"breaks": [Break(**each) for each in van.get("breaks", [])]})
            for van in arguments["vehicles"]
        ]
        shipments = [Shipment(**each) for each in arguments.get("shipments", [])]
        return Instance(**arguments | {"vehicles": vehicles, "shipments": shipments})

    day = json.loads((CASES / f"{name}.json").read_text())
    result = filo2x.solve(instance(day["instance"]), initial=day["plan"], iterations=0)
    for later in day["later"]:
        result = solve(instance(later["instance"]), initial=result, now=later["now"])
    return result


@pytest.mark.parametrize(
    ("name", "routes"),
    [
        ("aboard-abandoned", [["p1", "d1"]]),
        ("loaded-goods-vanish", [["a", "b"]]),
        ("second-replan-break", [["a"], ["late"]]),
        ("idle-van", [["a", "p", "d"]]),
    ],
)
def test_days_that_went_wrong(name, routes):
    result = replayed(name)
    assert result.route_ids == routes and not result.faults
    assert not any("alternatives" in reason for reason in result.unserved.values())


@pytest.mark.parametrize("now", [60, 200])
def test_a_van_that_is_going_home_or_is_back_takes_a_shipment(now, tmp_path):
    day = Instance(
        coords=[(0, 0), (50, 0), (52, 0), (60, 0)],
        demands=[0, 1, 0, 0],
        shipments=[Shipment(pickup=2, delivery=3, load=1)],
        vehicles=[Vehicle(count=1, capacity=10, shift=(0, 400))],
    )
    result = solve(day, initial=[[1]], now=now)
    assert result.itineraries == [[1, 0, 2, 3]] and result.cost == 220 and not result.faults
    for name in ("plan.json", "plan.xlsx", "plan.csv"):
        result.write(tmp_path / name, all_columns=name == "plan.csv")
        assert filo2x.assess(day, tmp_path / name).plan == result.plan


def test_a_shipment_with_an_alternative_is_delivered():
    shipments = [Shipment(pickup=1, delivery=2, load=1)]
    day = Instance(coords=[*LINE, (90, 0)], capacity=5, shipments=shipments, alternatives=[[1, 3]])
    assert solve(day, initial=[[1, 2]], now=5).routes == [[1, 2]]


@pytest.mark.parametrize("options", [{"frozen": [1]}, {"now": 5}])
def test_an_overload_that_the_user_imposed_is_listed(options):
    result = solve(
        Instance(coords=LINE, demands=[0, 4, 4], capacity=5), initial=[[1, 2]], **options
    )
    assert result.routes == [[1, 2]]
    assert [violation.kind for violation in result.plan.violations] == [ViolationKind.CAPACITY]


def test_a_cancelled_stop_leaves_a_frozen_route_and_fails_the_check():
    day = Instance(coords=LINE, demands=[0, 1, 1], capacity=5, status=[None, None, "cancelled"])
    assert solve(day, initial=[[1, 2]], frozen=[1]).routes == [[1]]
    assert filo2x.assess(day, [[1, 2]]).plan.violations[0].kind is ViolationKind.STATUS


def test_precedences_and_first_stops():
    day = Instance(coords=LINE, demands=[0, 1, 1], capacity=5, precedences=[[1, 2]])
    assert solve(day, initial=[[1, 2]], now=5).routes == [[1, 2]]
    day = Instance(coords=LINE, demands=[0, 0, 0], capacity=5, first_stops=[2])
    assert solve(day, initial=[[1]], now=5).routes == [[1], [2]]


@pytest.mark.parametrize(("frozen", "van"), [("1", "1"), (1, "2"), ("3", "3")])
def test_a_text_is_a_name_before_it_is_a_number(frozen, van):
    vans = [Vehicle(name=name, capacity=9, count=1) for name in "123"]
    day = Instance(coords=[*LINE, (30, 0), (40, 0)], demands=[0, 1, 1, 1, 1], vehicles=vans)
    morning = filo2x.assess(day, [[1], [2], [3]], ["2", "1", "3"])
    routes = solve(day, initial=morning, frozen=[frozen]).plan.routes
    assert len(routes) == 2 and [r.vehicle_name for r in routes if len(r.visits) == 1] == [van]


def test_half_a_shipment_on_a_frozen_route():
    day = Instance(coords=LINE, capacity=5, shipments=[Shipment(pickup=1, delivery=2)])
    result = solve(day, initial=[[2]], frozen=[1])
    assert result.routes == [[2]] and "before the pickup" in result.faults[-1]


def timed_day(last_window=(0, 100), first_window=(0, 100)):
    return Instance(
        coords=[*LINE, (30, 0)],
        ids=["yard", "a", "b", "c"],
        demands=[0, 1, 2, 3],
        time_windows=[(0, 500), first_window, (0, 100), last_window],
        vehicles=[Vehicle(name="Van", capacity=9, count=1)],
        allow_unserved=True,
    )


def test_the_state_is_a_value_that_can_be_corrected():
    def replan(**fields):
        states = [VehicleState(vehicle="Van", **fields)]
        return solve(timed_day((0, 45)), initial=[["a", "b", "c"]], now=25, states=states).plan

    on_time = VehicleState(
        vehicle="Van", place="c", free_at=30, aboard=(), breaks_taken=0, driving_time=30
    )
    assert replan().states == (on_time,)
    (state,) = replan(late=10).states
    assert (state.place, state.free_at, state.aboard) == ("b", 30, ("c",))
    assert replan(actual_times={"a": 20}).states == (state,)
    stuck = replan(place="a", free_at=40)
    assert [stop.id for stop in stuck.unserved] == ["c"] and stuck.routes[0].start_load == (6,)
    with pytest.raises(filo2x.InstanceError, match="no stop has the id 'x'"):
        replan(place="x")


def test_the_past_is_not_faulted_for_what_was_allowed_then():
    morning = filo2x.assess(timed_day(), [["a", "b", "c"]])
    assert not solve(timed_day(first_window=(0, 5)), initial=morning, now=15).faults
    states = [VehicleState(vehicle="Van", actual_times={"a": 14})]
    result = solve(timed_day(first_window=(0, 12)), initial=morning, now=15, states=states)
    assert [(v.stop, v.amount) for v in result.plan.violations] == [("a", 2)]


@pytest.fixture
def command(run, tmp_path):
    """Runs a command on a copy of a case's files, and returns its code, stdout and stderr."""

    def command(case, words):
        for path in (CASES / case).iterdir():
            (tmp_path / path.name).write_bytes(path.read_bytes())
        return run(words)

    return command


def visits(path):
    header, *rows = openpyxl.load_workbook(path)["Visits"].values
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_what_was_loaded_stays_loaded(command, tmp_path):
    command("aboard", "solve f2.csv --fleet van.csv --initial f1.xlsx --now 08:35 -o out.xlsx")
    assert visits(tmp_path / "out.xlsx")[0]["Aboard (kg)"] == 20


@pytest.mark.parametrize("is_deleted", [False, True])
def test_cancelled_goods_take_room(command, run, tmp_path, is_deleted):
    words = "solve e2.csv --fleet van1.csv --initial e1.xlsx --now 08:35 --allow-unserved --json"
    out = command("aboard", words)[1]
    if is_deleted:
        lines = (tmp_path / "e2.csv").read_text().splitlines(keepends=True)
        (tmp_path / "e2.csv").write_text("".join(line for line in lines if "Cedar" not in line))
        out = run(words)[1]
    assert json.loads(out)["route_ids"] == [["Ash"]]


def test_a_loaded_stop_cannot_be_pinned_elsewhere(command):
    words = "solve pin.csv --fleet vans.csv --initial pinplan.xlsx --now 08:35 --pin 'Cedar=Van 2'"
    code, _, err = command("pin", words)
    assert code == 2 and "Cedar" in err and "it is loaded on Van 1" in err


def test_an_edit_does_not_change_the_past(command):
    words = "solve day.csv --fleet vans.csv --now 10:00 --json --initial"
    edited = json.loads(command("past", f"{words} edited.xlsx")[1])
    assert edited["route_ids"][0][0] == "Ash" and edited["timetables"][0]["start"][1] == "08:10"


def test_a_delay_from_the_command_or_from_a_column(command, run, tmp_path):
    words = "solve pin.csv --fleet vans.csv --now 09:05 --json --initial"
    late = json.loads(command("pin", f"{words} pinplan.xlsx --late 'Van 1=40'")[1])
    assert (
        late["timetables"][0]["start"][1] == "09:10" and "40 min late" in late["faults"][0]["text"]
    )
    book = openpyxl.load_workbook(tmp_path / "pinplan.xlsx")
    sheet, column = book["Visits"], book["Visits"].max_column + 1
    sheet.cell(1, column, "Actual time"), sheet.cell(3, column, "09:00")
    book.save(tmp_path / "actual.xlsx")
    assert json.loads(run(f"{words} actual.xlsx")[1])["timetables"][0]["start"][1] == "09:00"


def test_without_now_the_day_is_planned_anew_with_a_warning(caplog):
    noon = solve(timed_day(), initial=[["a", "b"]], now=15)
    assert not solve(timed_day(), initial=noon).plan.states
    assert "the whole day is planned anew" in caplog.text


def test_a_checkpoint_keeps_the_state():
    plans = []
    options = {"initial": [["a", "b"]], "now": 15}
    solve(timed_day(), **options, on_progress=lambda progress: plans.append(progress.plan))
    resumed = filo2x.Plan.from_json(plans[-1].to_json(), timed_day())
    assert resumed.states == plans[-1].states and resumed.states[0].place == "b"


def test_an_earlier_release_s_plan_of_the_day_is_valid(command):
    words = "check mon2.csv m1100.xlsx --config firm.toml --fleet fleet3.csv --allow-unserved"
    code, out, err = command("week", words)
    assert code == 0, err
    assert float(out.split()[-1]) == pytest.approx(1725, abs=1)


@needs_compiled
def test_orders_that_a_delay_drops_get_true_reasons_and_warnings(command):
    words = "solve mon.csv --config firm.toml --initial late.xlsx --now 10:30 --stability"
    _, out, err = command("week", f"{words} --allow-unserved --iterations 300 --json")
    for stop in json.loads(out)["unserved"]:
        assert "alternatives" not in stop["reason"]
        assert f"{stop['id']!r} is left out" in err
    assert len(json.loads(out)["unserved"]) < 5


def test_an_overloaded_van_gets_no_further_load():
    loads = {"demands": [0, 1, 8, 0], "pickups": [0, 0, 0, 3]}
    day = Instance(coords=[*LINE, (15, 0)], **loads, capacity=5)
    assert solve(day, initial=[[1, 2]], now=5).routes == [[1, 2], [3]]


def test_a_frozen_route_takes_no_stop_by_hand():
    plan = solve(
        Instance(coords=LINE, demands=[0, 1, 1], capacity=5), initial=[[1]], frozen=[1]
    ).plan
    with pytest.raises(filo2x.SolutionError):
        plan.move(2, route=1)


def recalled_day(cancelled=None, **van):
    """Van A has loaded goods for a and b. Van B is a spare."""
    vans = [Vehicle(name=name, capacity=5, count=1, **van) for name in "AB"]
    return Instance(
        coords=[(0, 0), (50, 0), (60, 0)],
        ids=["yard", "a", "b"],
        demands=[0, 1, 1],
        status=[None, cancelled, None],
        vehicles=vans,
        allow_unserved=True,
    )


@pytest.mark.parametrize("van", [{}, {"end": None}])
@pytest.mark.parametrize("suffix", ["json", "xlsx"])
def test_goods_stay_on_a_van_whose_stops_are_all_cancelled(van, suffix, tmp_path):
    morning = filo2x.assess(recalled_day(**van), [["a", "b"]], ["A"])
    plan = solve(recalled_day(**van), initial=morning, now=10).plan.remove("b")
    day = recalled_day("cancelled", **van)
    for now in (20, 30):
        plan = solve(day, initial=plan, now=now).plan
        assert not plan.routes and "takes its goods back" in plan.unserved[-1].message
        with pytest.raises(filo2x.SolutionError):
            plan.insert("b", vehicle="B")
    plan.write(path := tmp_path / f"plan.{suffix}")
    assert not solve(day, initial=path, now=99).routes
    assert solve(day, initial=path, now=100).route_ids == [["b"]]


def test_a_new_order_that_must_precede_a_served_one_needs_allow_unserved():
    arguments = {"coords": LINE, "capacity": 5, "precedences": [[2, 1]]}
    with pytest.raises(
        filo2x.InfeasibleError, match=r"customer 2 .* must precede .*allow_unserved"
    ):
        solve(Instance(**arguments), initial=[[1]], now=15)
    result = solve(Instance(**arguments, allow_unserved=True), initial=[[1]], now=15)
    assert list(result.unserved) == [2] and not result.faults


def test_a_frozen_route_may_lose_all_its_stops():
    morning = filo2x.assess(recalled_day(), [["a"], ["b"]], ["A", "B"])
    vans = recalled_day().vehicles
    day = Instance(coords=[(0, 0), (60, 0)], ids=["yard", "b"], demands=[0, 1], vehicles=vans)
    (route,) = solve(day, initial=morning, now=5, frozen=[1]).plan.routes
    assert (route.number, route.vehicle_name) == (2, "B")


@pytest.mark.parametrize("allow_unserved", [False, True])
def test_a_late_van_delivers_an_overdue_shipment_first(allow_unserved):
    day = Instance(
        coords=[(0, 0), (10, 0), (50, 0), (30, 5)],
        shipments=[Shipment(pickup=1, delivery=2, load=1, max_ride_time=45)],
        vehicles=[Vehicle(count=1, capacity=5, breaks=[Break(duration=10, window=(0, 200))])],
        service_time=[0, 5, 0, 0],
        allow_unserved=allow_unserved,
    )
    held_up = VehicleState(vehicle=1, place=1, actual_times={1: 10}, free_at=15)
    result = solve(day, initial=[[1, 2, 3]], now=40, states=[held_up])
    assert result.routes == [[1, 2, 3]]
    assert [v.kind for v in result.plan.violations] == [ViolationKind.MAX_RIDE_TIME]


def test_a_service_that_counts_as_rest_still_does_in_a_replan():
    hours = filo2x.DriversHours(break_after=60, break_duration=30, service_counts=True)
    day = Instance(
        coords=[(0, 0), (50, 0), (100, 0)],
        demands=[0, 1, 1],
        service_time=[0, 20, 0],
        time_windows=[None, (50, 50), (0, 130)],
        vehicles=[Vehicle(count=1, capacity=2, drivers_hours=hours)],
    )
    morning = filo2x.assess(day, [[1, 2]])
    result = solve(day, initial=morning, now=10)
    assert result.routes == [[1, 2]] and not result.faults + morning.faults


def test_goods_are_delivered_if_going_home_breaks_the_same_rule():
    def day(status):
        lunch = Break(duration=10, window=(0, 100), max_load=1)
        vans = [Vehicle(count=1, capacity=10, breaks=[lunch])]
        coords, demands = [*LINE, (30, 0)], [0, 2, 2, 2]
        return Instance(coords=coords, demands=demands, vehicles=vans, status=status)

    morning = filo2x.assess(day(None), [[1, 2, 3]])
    result = solve(day([None, None, "cancelled", None]), initial=morning, now=5)
    assert result.routes == [[1, 3]] and len(result.plan.violations) == 1


def test_a_file_with_no_clock_keeps_the_goods_of_a_deleted_stop(tmp_path):
    ids, van = ["yard", "a", "b"], Vehicle(count=1, capacity=10)
    morning = Instance(coords=LINE, ids=ids, demands=[0, 1, 9], vehicles=[van])
    filo2x.assess(morning, [["a", "b"]]).write(tmp_path / "am.json")
    loads = {"demands": [0, 1, 0], "pickups": [0, 0, 5], "allow_unserved": True}
    later = Instance(coords=LINE, ids=["yard", "a", "new"], vehicles=[van], **loads)
    result = solve(later, initial=tmp_path / "am.json", now=5)
    assert result.route_ids == [["a"]]
