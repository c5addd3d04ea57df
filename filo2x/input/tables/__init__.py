"""This package reads tables of stops, vehicles and costs, as planners keep them.

`stops.read_table` runs the steps. Each step gives a sure reading or asks a question, which
`context.ReadContext` collects. One error then lists all the questions.
"""
