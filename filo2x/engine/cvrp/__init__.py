"""The engine for the capacitated problem (CVRP): one depot, one vehicle type and one load."""
