"""The solver threads keep their invariants under random timing, and when one fails."""

import queue
import random
import threading
import time

import pytest

import filo2x
from filo2x.engine.common.batch import Batch
from filo2x.engine.common.buffers import filled
from filo2x.model.instance import model_of
from filo2x.search.phases import Algorithm, strategy_for
from filo2x.search.settings import resolve_settings
from filo2x.search.threads.control import RunControl
from filo2x.search.threads.dispatcher import Dispatcher
from filo2x.search.threads.launch import ThreadConfig, run_solvers
from tests.rules.days import day, slowness, some_rules
from tests.support import (
    CONSTRAINTS,
    COSTS,
    effort,
    is_feasible,
    random_instance,
)


def run(instance, config, preset, observe, time_limit=None, iterations=None, make_search=None):
    params = filo2x.Params(routemin_iterations=2) if preset == "paper" else None
    settings = resolve_settings(
        model_of(instance),
        preset=preset,
        params=params,
        solvers=config.solvers,
        iterations=iterations,
    )
    control = RunControl(time_limit, has_listener=False)
    algorithm, solvers = Algorithm(strategy_for(model_of(instance), settings, control)), []
    algorithm.build_initial()

    def work():
        solvers.extend(run_solvers(config, make_search or algorithm.make_search, observe, control))

    control.supervise(work, print)
    return algorithm, [solver.search for solver in solvers]


def trajectory(search):
    state = [list(search.best_solution()), search.score()]
    state += [search.iterations, search.discarded, search.progress]
    state.append(list(search.current_solution()))
    if hasattr(search, "omega"):
        state += [list(search.omega.values), list(search.gamma.values)]
    return state


def random_delays(index, search, now):
    if random.random() < 0.3:
        time.sleep(random.random() * 0.001)
    return 0.0


@pytest.mark.parametrize("seed", range(effort(150, 16)))
def test_all_solvers_agree_on_a_valid_solution(seed):
    choose = random.Random(seed).choice
    preset, threaded = choose(["fast", "paper"]), choose([True, False])
    max_pending = choose([0, 2]) if preset == "paper" else 0
    config = ThreadConfig(
        1 + seed % 16, threaded, choose([True, False]), max_pending, spin_seconds=0.0
    )
    customers = choose([1, 3, 12, effort(80, 15)])
    instance = random_instance(seed, customers, choose(COSTS), choose(CONSTRAINTS), capacity=30)
    if preset == "fast" and seed % 3 == 0:
        instance = day(
            seed,
            choose([customers, effort(400, 2)]),
            some_rules(seed // 3) - {"split", "min_part"} | {"unserved"},
        )
    iterations = effort(3000, 500) if preset == "fast" else effort(120, 20)
    iterations //= slowness(instance)
    limits = {"iterations": iterations} if seed % 5 else {"iterations": 10**9, "time_limit": 0.1}
    algorithm, searches = run(instance, config, preset, random_delays, **limits)
    assert len(searches) == config.solvers
    assert all(trajectory(search) == trajectory(searches[0]) for search in searches)
    assert model_of(instance).allow_unserved or is_feasible(searches[0].solution)
    packing, best = algorithm.packing, searches[0]
    cost = filo2x.check(instance, *packing.unpack_routes(best.best_solution()).as_lists())
    assert cost == pytest.approx(packing.objective(best.score()).cost)


@pytest.mark.parametrize(
    ("preset", "threaded", "max_pending"), [("fast", False, 0), ("paper", True, 2)]
)
def test_an_ordered_stream_does_not_depend_on_timing(preset, threaded, max_pending):
    instance = random_instance(0, effort(80, 15))
    config = ThreadConfig(4, threaded, True, max_pending, 0.0)
    iterations = effort(8000, 600) if preset == "fast" else effort(200, 20)
    ends = [
        run(instance, config, preset, random_delays, iterations=iterations)[1][0] for _ in range(3)
    ]
    assert ends[0].discarded > 0
    assert all(trajectory(end) == trajectory(ends[0]) for end in ends)


@pytest.mark.parametrize("threaded", [False, True])
def test_a_stalled_solver_holds_the_others_back_and_the_run_goes_on(threaded):
    furthest, seen_after_stall = [0], []

    def stall(index, search, now):
        furthest[0] = max(furthest[0], search.iterations)
        if index == 1 and not seen_after_stall:
            time.sleep(0.5)
            seen_after_stall.append(furthest[0] - search.iterations)
        return 0.0

    config = ThreadConfig(2, threaded, False, 2, 0.0)
    _, searches = run(random_instance(0, 6), config, "paper", stall, iterations=100)
    assert seen_after_stall[0] <= 16
    assert [search.iterations for search in searches] == [100, 100]


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("threaded", [False, True])
@pytest.mark.parametrize("where", ["start", "solver", "dispatcher"])
def test_a_failure_stops_all_threads_and_reaches_the_caller(monkeypatch, where, threaded, ordered):
    def fail(*_):
        raise OverflowError(where)

    def observe(index, search, now):
        return fail() if where == "solver" and index == 2 and search.iterations else 0.0

    def failing_put(self, item, put=queue.Queue.put):
        relaying = threading.current_thread().name == "filo2x-dispatcher" or not threaded
        return fail() if item is not None and relaying else put(self, item)

    if where == "dispatcher":
        monkeypatch.setattr(queue.Queue, "put", failing_put)
    make_search = fail if where == "start" else None
    with pytest.raises(OverflowError, match=where):
        config = ThreadConfig(3, threaded, ordered, 0, 0.0)
        run(random_instance(0, 10), config, "fast", observe, None, 10**12, make_search)


def test_an_ordered_dispatcher_relays_in_rotation():
    dispatcher = Dispatcher(3, False, True, float("inf"))
    for solver in (2, 1, 1, 0):
        batch = Batch(filled(0, 0), filled(0, 0), 1)
        batch.solver = solver
        dispatcher.post(batch, 0)
    assert [[batch.solver for batch in inbox.queue] for inbox in dispatcher.inboxes] == [
        [0, 1, 2]
    ] * 3
