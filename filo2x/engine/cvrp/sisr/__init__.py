"""This package is the fast preset's CVRP search, which builds on SISR.

SISR is Slack Induction by String Removals (Christiaens and Vanden Berghe 2020).
"""
