"""These tests cover the runner of the benchmarks."""
