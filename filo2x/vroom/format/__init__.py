"""The JSON of VROOM 1.15: its problems as an `Instance`, and plans as its answers."""
