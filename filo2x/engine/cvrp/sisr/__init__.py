"""The fast preset's search."""
