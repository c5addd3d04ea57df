"""This package holds the operators that replace two arcs: 2-opt, 2-opt* and reversed 2-opt*.

A move is given by its move generator (i, j): the arc that it adds to the solution. `i` and `j` are
customers or route sentinels. Each operator's `evaluate` returns the change in cost, or 0 if the
operator has no move for that arc. Its `apply` must be called only for a move that exists.
"""
