"""Decomposition spreads one annealing over many processes.

In each round, the solution is partitioned into subproblems, each is improved by a worker, and the
results are joined again.
"""
