"""Both engines use these containers, budgets, cooling schedules and messages."""
