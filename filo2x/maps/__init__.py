"""This package gets addresses, roads and a base map from an OpenStreetMap extract on disk."""
