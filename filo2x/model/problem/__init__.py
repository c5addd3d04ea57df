"""This package defines `Problem`, which states a problem as values that refer to each other by id."""
