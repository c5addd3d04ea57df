"""This package finds street addresses, as people type them, on a map."""
