"""General-purpose solvers behind one interface."""
