"""This package is the search for rich problems, which have more rules than the CVRP.

It also finds a first feasible solution for any problem. `evaluator/` computes a route's cost and
constraint violation. The moves edit routes, and ask the evaluator what the result would cost.
"""
