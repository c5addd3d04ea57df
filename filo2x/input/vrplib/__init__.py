"""VRPLIB and TSPLIB instance files."""
