"""Local search operators, each as `price`, `fits` and `apply` for a move generator (i, j).

`i` and `j` are customers or route sentinels. `price` gives the change in cost, or 0 where the
operator has no move; `fits` and `apply` take only moves that exist.
"""
