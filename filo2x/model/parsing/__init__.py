"""Numbers, arrays, times and frames as users give them: checked, and copied."""
