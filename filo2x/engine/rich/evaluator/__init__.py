"""This package computes a route's cost and its constraint violations.

`evaluator.Evaluator` evaluates a whole route, `insertion` finds the cheapest insertion of a
request, and `insertion_bound` estimates one quickly. Each other module serves these three.
"""
