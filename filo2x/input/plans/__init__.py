"""These readers open the plans that filo2x wrote earlier, and that a planner may have edited."""
