"""This package computes one route's distances, loads, timetable and cost, for checks and output."""
