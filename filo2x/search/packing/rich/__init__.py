"""Packing any problem for `engine.rich`, a file for each part of its `Problem`."""
