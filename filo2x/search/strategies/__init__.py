"""A strategy tells a run how to pack the problem, build the initial solution and search.

`filo2` implements the paper preset. The fast preset uses `sisr` for a CVRP and `rich` for any
other problem. The `*_tuning` modules derive the fast preset's parameters from the problem.
"""
