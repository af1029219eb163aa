"""The oracle with side constraints: labelling in which each row that is under way keeps its sum in the state.

A row within one step has a sum only during that step, and a short row in z for a few steps. So those add few states.
Any other row is kept exactly too, for as long as the labels fit into memory. Start at `search.py`.
"""
