"""What both presets stand on: costs, routes and their rules, changes, and shared moves."""
