"""Where a budget is large for its problem: many short annealings, whose plans are crossed."""
