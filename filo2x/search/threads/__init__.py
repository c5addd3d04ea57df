"""This package implements the paper's parallel schema.

Each solver thread has its own copy of one solution. It sends its changes to a dispatcher, which
passes all changes to all solvers in the same order, so that the copies stay equal.
"""
