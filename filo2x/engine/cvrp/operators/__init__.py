"""The operators that replace two arcs, each as `price` and `apply` for a move generator (i, j).

`i` and `j` are customers or route sentinels. `price` gives the change in cost, or 0 where the
operator has no move; `apply` takes only moves that exist.
"""
