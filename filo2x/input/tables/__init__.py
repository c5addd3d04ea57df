"""Tables of stops and of costs, as planners keep them."""
