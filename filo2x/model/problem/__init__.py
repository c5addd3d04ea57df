"""This package defines `Problem`, which is made of values that refer to each other by id."""
