"""Distances, durations and street lines from the user's own routing server."""
