"""This package is the asv suite, which `asv run` runs.

It uses only the public interface of filo2x, so that it can measure earlier commits too.
"""
