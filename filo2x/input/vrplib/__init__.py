"""This package reads and writes instances in the VRPLIB and TSPLIB formats."""
