"""The problem as users state it: validated, immutable, and independent of the engine."""
