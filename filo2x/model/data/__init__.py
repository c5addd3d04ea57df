"""This package holds the parts of a problem: stops, vehicle types, and travel between nodes."""
