"""This package holds the problem as users state it: checked, immutable, and free of the engine."""
