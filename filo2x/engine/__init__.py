"""The search itself, compiled by mypyc. It knows nothing of threads, files or the terminal.

docs/architecture.md gives the rules that keep this code fast, and that explain its shape.
"""
