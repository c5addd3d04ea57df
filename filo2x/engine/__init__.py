"""This package holds the search engines, which mypyc compiles.

The engines know nothing of threads, files or the terminal. docs/architecture.md gives the rules
that keep this code fast, and that explain its odd shapes.
"""
