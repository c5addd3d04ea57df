"""This package gets distances, durations and street geometry from the user's routing server."""
