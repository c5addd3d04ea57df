"""This package turns the JSON of VROOM 1.15 into an `Instance`, and routes into its answer."""
