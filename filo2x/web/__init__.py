"""This package holds the parts of an HTTP server that do not depend on what it serves.

Its modules need the `server` extra.
"""
