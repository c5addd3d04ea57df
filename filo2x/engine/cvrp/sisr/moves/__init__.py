"""This package holds the moves that the SISR search applies to a CVRP solution."""
