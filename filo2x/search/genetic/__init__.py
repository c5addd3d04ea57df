"""The genetic algorithm crosses the results of many short annealings.

The fast preset uses it in place of one long annealing where the budget is large for the problem.
"""
