"""This package builds a first CVRP solution: by savings, or exactly if the instance is tiny."""
