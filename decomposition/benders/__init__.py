"""Benders decomposition: occasions in the master, and a subproblem for each component."""
