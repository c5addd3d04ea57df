"""This package holds the moves of the rich search.

The moves know about shipments, alternatives, linked stops, prizes and total demand. They leave
every other rule to the evaluator, which gives them a route's cost and excess.
"""
