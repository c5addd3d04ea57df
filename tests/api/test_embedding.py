"""`solve` inside other programs: with forks, pools, threads, limits on memory, and signals."""

import os
import signal
import subprocess
import sys
import threading
import time
from textwrap import dedent

import pytest

import filo2x
from filo2x.model.caching import cached_property
from filo2x.search.budget import BudgetedSearch
from filo2x.search.run import Run
from tests.support import ROOT, effort, needs_compiled

FILE = ROOT / "instances" / "small.vrp"
PRELUDE = f"""
import multiprocessing, os, sys, threading, time
import filo2x

def solve(**options):
    result = filo2x.solve(filo2x.read({str(FILE)!r}), **{{"iterations": 80}} | options)
    print(result.stats.iterations, result.cost, flush=True)
"""
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


def program(code):
    return [sys.executable, "-W", "ignore::DeprecationWarning", "-c", PRELUDE + dedent(code)]


def output_of(code):
    done = subprocess.run(program(code), capture_output=True, text=True, timeout=200, check=True)
    warnings = [line for line in done.stderr.splitlines() if "not compiled" not in line]
    return done.stdout.splitlines(), [line for line in warnings if "GIL is on" not in line]


@linux_only
def test_workers_give_the_same_plan_after_a_fork_in_a_pool_and_after_the_main_thread():
    lines, warnings = output_of("""
        def with_workers():
            solve(workers=2)

        with_workers()
        forking = multiprocessing.get_context("fork")
        child = forking.Process(target=with_workers)
        child.start()
        child.join()
        with forking.Pool(1) as pool:
            pool.apply(with_workers)
        threading.Thread(target=lambda: (threading.main_thread().join(), with_workers())).start()
    """)
    assert lines == [lines[0]] * 4 and lines[0].startswith("80 ") and not warnings


@needs_compiled
def test_a_thread_that_outlives_the_main_one_may_import_and_use_every_kind_of_search():
    lines, warnings = output_of("""
        def work():
            threading.main_thread().join()
            from filo2x.search.genetic import algorithm
            from filo2x.search.packing import neighbors

            neighbors.BRUTE_FORCE_NODES = 0
            solve(workers=2)
            tune = algorithm.tune_genetic
            algorithm.tune_genetic = lambda stops, routes, *_: tune(stops, routes, 1e7, False)
            solve(solvers=2)

        threading.Thread(target=work).start()
    """)
    assert [line.split()[0] for line in lines] == ["80", "80"] and not warnings


@linux_only
def test_too_many_solvers_for_the_address_space_become_fewer():
    lines, warnings = output_of("""
        import resource
        filo2x.solve
        pages = int(open("/proc/self/statm").read().split()[0])
        resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + (1 << 30),) * 2)
        params = filo2x.Params(routemin_iterations=0)
        solve(preset="paper", params=params, solvers=160, iterations=5)
    """)
    assert lines[0].startswith("5 ") and "of 160 solvers" in warnings[0]


def test_a_refused_thread_is_a_clear_error(monkeypatch):
    def start(thread, start=threading.Thread.start):
        if thread.name == "filo2x-solver-1":
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", start)
    with pytest.raises(filo2x.InstanceError, match="fewer `solvers`"):
        filo2x.solve(filo2x.read(FILE), solvers=2, iterations=100)


@linux_only
def test_workers_end_when_their_parent_is_killed():
    code = """
        solve(workers=2)
        print(*(child.pid for child in multiprocessing.active_children()), flush=True)
        time.sleep(200)
    """
    with subprocess.Popen(program(code), stdout=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        assert len(process.stdout.readline().split()) == 2
        process.kill()
        killed_at = time.monotonic()
        assert process.stdout.read() == ""  # The workers share this pipe, so it closes with them.
    assert time.monotonic() - killed_at < 45  # An idle worker would end by itself after 60 s.


@pytest.mark.parametrize(
    ("owner", "step"),
    [(Run, "best_plan"), (BudgetedSearch, "result_of"), (BudgetedSearch, "finish")],
)
@pytest.mark.parametrize("is_second", [False, True])
def test_ctrl_c_after_the_search_keeps_the_plan(monkeypatch, owner, step, is_second):
    def interrupted(*arguments, method=getattr(owner, step)):  # noqa: B008
        signal.raise_signal(signal.SIGINT)
        return method(*arguments)

    monkeypatch.setattr(owner, step, interrupted)
    options = {"iterations": effort(100, 5)}
    if is_second:
        options = {"time_limit": 200, "on_progress": lambda _: signal.raise_signal(signal.SIGINT)}
    with pytest.raises(filo2x.Interrupted) as caught:
        filo2x.solve(filo2x.read(FILE), **options)
    assert caught.value.result.routes and caught.value.result.stats.stopped_by == "interrupt"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(("module", "code"), [("argparse", -signal.SIGINT), ("numpy", 130)])
def test_ctrl_c_during_the_command_s_imports_prints_no_traceback(module, code):
    script = f"""
        import os, signal, sys

        class Finder:
            def find_spec(name, *_):
                if name == {module!r}:
                    sys.meta_path.remove(Finder)
                    try:
                        os.kill(os.getpid(), signal.SIGINT)
                    except KeyboardInterrupt:  # as an extension module may
                        raise SystemError from None

        sys.meta_path.insert(0, Finder)
        from filo2x.__main__ import main
        sys.exit(main())
    """
    command = [sys.executable, "-c", dedent(script), "solve", FILE, "--time-limit", "200"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert done.returncode == code and "Traceback" not in done.stderr


def test_a_cached_property_does_not_read_the_instance_s_dictionary():
    """On free-threaded Python 3.13, that read yields the core, which makes checkpoints late."""

    class Counter:
        calls = 0
        __dict__ = property(lambda _: pytest.fail("the dictionary was read"))

        @cached_property
        def value(self):
            self.calls += 1
            return self.calls

    counter = Counter()
    assert (counter.value, counter.value) == (1, 1)
