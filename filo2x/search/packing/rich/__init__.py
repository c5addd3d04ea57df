"""This package packs any model for the rich engine.

Each module returns values for some fields of `RichProblem` or `RichVehicleType`, by field name.
Those classes say what the fields mean, and a field that is left out keeps its default.
"""
