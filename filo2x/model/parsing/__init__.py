"""This package checks and copies the numbers, arrays, times and data frames that users pass."""
