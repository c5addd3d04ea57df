"""Project the speed-up on more cores than this machine has: `projection.py INSTANCE...`.

The real solvers and dispatcher take turns in one thread, so each change meets as many others in
flight as it would on a core each. Their stages are timed. The projection leaves out waiting,
lock contention and traffic between cores.
"""

import argparse
import math
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, geometric_mean

import filo2x
from asv_benchmarks.markdown import table
from filo2x.model.instance import model_of
from filo2x.search.phases import Algorithm, preset_for
from filo2x.search.settings import PRESETS, resolve
from filo2x.search.threads.control import Control
from filo2x.search.threads.dispatcher import Dispatcher

SOLVERS = (1, 2, 4, 8, 10, 16)


@dataclass
class Turns:
    """Seconds summed over all solvers, and counts."""

    solvers: int
    generating: float = 0.0
    relaying: float = 0.0  # under the dispatcher's lock, so one solver at a time
    synchronizing: float = 0.0
    batches: int = 0
    iterations: int = 0
    changes: int = 0
    discarded: int = 0

    def rate(self) -> float:
        each = (self.generating + self.relaying + self.synchronizing) / self.solvers
        return self.iterations / max(each, self.relaying)


def take_turns(algorithm: Algorithm) -> Turns:
    solvers = algorithm.settings.solvers
    searches = [algorithm.search(number) for number in range(solvers)]
    dispatcher, turns = Dispatcher(solvers, False, True, math.inf), Turns(solvers)
    taken = [0] * solvers
    while True:
        number = turns.batches % solvers
        search, start = searches[number], time.perf_counter()
        while taken[number] <= turns.batches - solvers and not search.is_finished():
            batch = dispatcher.inboxes[number].get()
            assert batch is not None
            search.absorb(batch)
            taken[number] += 1
        if search.is_finished():
            turns.iterations, turns.changes = search.iterations, search.changes
            turns.discarded = search.discarded
            return turns
        synchronized = time.perf_counter()
        batch = search.generate()
        batch.solver = number
        generated = time.perf_counter()
        dispatcher.post(batch, taken[number])
        turns.relaying += time.perf_counter() - generated
        turns.generating += generated - synchronized
        turns.synchronizing += synchronized - start
        turns.batches += 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", type=Path, nargs="+")
    parser.add_argument("--preset", choices=PRESETS, default="fast")
    parser.add_argument("--iterations", type=int, default=1_000_000)
    arguments = parser.parse_args()
    results: dict[int, list[Turns]] = {solvers: [] for solvers in SOLVERS}
    for instance in map(filo2x.read, arguments.instances):
        for solvers in SOLVERS:
            model = model_of(instance)
            settings = resolve(
                model, preset=arguments.preset, solvers=solvers, iterations=arguments.iterations
            )
            algorithm = Algorithm(preset_for(model, settings, Control(None, has_listener=False)))
            algorithm.start()
            results[solvers].append(take_turns(algorithm))
    header = ["solvers", "sync µs a change", "dispatcher batches/s", "discarded % of changes"]
    alone = geometric_mean(map(Turns.rate, results[1]))
    rows = [
        [
            str(solvers),
            f"{fmean(1e6 * t.synchronizing / solvers / t.changes for t in runs):.2f}",
            f"{fmean(t.batches / t.relaying for t in runs):,.0f}",
            f"{fmean(100 * t.discarded / t.changes for t in runs):.1f}",
            f"{geometric_mean(map(Turns.rate, runs)) / alone:.2f}",
        ]
        for solvers, runs in results.items()
    ]
    print(table([*header, "projected speed-up"], rows))


if __name__ == "__main__":
    main()
