"""One search on many processes: the plan is cut, its parts improved apart, and joined again."""
