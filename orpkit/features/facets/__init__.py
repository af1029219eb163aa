"""`facets` and `vertices`: the polytope as a list."""
