"""Packing is the paper's preprocessing: it turns a `Model` into the arrays that an engine reads.

It also converts solutions between the user's numbering of the nodes and the engine's.
"""
