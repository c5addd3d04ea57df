"""This package holds FILO2's operators, apart from the three in `engine.cvrp.operators`."""
