"""This module runs the benchmark that the command line names."""

# Importing a module defines its subclasses of `Benchmark`, which is all that registers them.
from asv_benchmarks import (  # noqa: F401
    ablation,
    addresses,
    cvrp,
    further_rules,
    map_memory,
    map_roads,
    moves,
    page,
    parallel,
    rich,
    scale,
    server,
    speedup,
    time_limits,
    working_day,
)
from asv_benchmarks.runner import Benchmark, main

if __name__ == "__main__":
    main(Benchmark.__subclasses__())
