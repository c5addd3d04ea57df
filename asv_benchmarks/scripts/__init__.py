"""These programs run under other Python interpreters, so they import none of the benchmarks."""
