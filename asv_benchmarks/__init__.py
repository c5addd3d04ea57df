"""This package holds the benchmarks, which `python -m asv_benchmarks --help` lists.

`runner` makes the runs of every benchmark, and `tables` formats their results. `solvers` runs
filo2x and its peers as processes. `scripts` holds the programs that other Python interpreters
run, and `suite` is the asv suite. `generated_days` makes instances with rules. Each other module
declares benchmarks. docs/performance.md has the commands and the current figures.
"""
