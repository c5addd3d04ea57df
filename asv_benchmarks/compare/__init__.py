"""filo2x beside its peers: `python -m asv_benchmarks.compare --help`."""
