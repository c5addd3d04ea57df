"""The search runs the engine: it packs the model, starts the solvers and collects the best plan.

`run` is the entry point, and `phases` runs the steps that one of the `strategies` supplies. The
core optimisation runs on `threads`, as a `genetic` algorithm, or on processes by `decomposition`.
"""
