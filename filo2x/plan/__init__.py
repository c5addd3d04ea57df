"""Whole plans: their check, their objective, their vehicles, and why stops are left out."""
