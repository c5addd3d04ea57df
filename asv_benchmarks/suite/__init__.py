"""This package is the asv suite, which `nox -s benchmarks` runs."""
