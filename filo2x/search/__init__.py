"""The search runs the engine: it packs the model, starts the solvers and collects the best plan."""
