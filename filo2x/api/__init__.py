"""The public functions: `read`, `solve`, `solve_many`, `assess` and `check`."""
