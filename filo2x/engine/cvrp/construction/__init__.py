"""The first solution: built by savings, or taken from the user, and made feasible."""
