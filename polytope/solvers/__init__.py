"""General-purpose solvers behind one interface, and the compact model on them."""
