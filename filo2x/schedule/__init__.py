"""This package finds the times of one route: its start, its time windows and its breaks.

It is compiled with the engine, which prices routes with it. The model uses it too, and verifies the
timetable that it gets.
"""
