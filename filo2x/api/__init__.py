"""This package holds the public functions `read`, `solve`, `solve_many`, `assess` and `check`."""
