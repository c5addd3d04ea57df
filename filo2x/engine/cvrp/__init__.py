"""This package is the engine for the CVRP: one depot, one vehicle type and one kind of load.

The modules here, with `construction` and `operators`, serve two searches. `filo2` is the published
algorithm (the `paper` preset), and `sisr` is the `fast` preset.
"""
