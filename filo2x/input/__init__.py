"""The readers turn files and frames into an `Instance`, or into the routes of a stored plan."""
