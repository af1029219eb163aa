"""The names of what can find the facets of a cone. They stand apart, so that the command line starts quickly."""

ENGINES = ("auto", "cdd", "normaliz", "incremental")
FACET_ENGINES = (*ENGINES, "walk")
"""`walk` is adjacency decomposition that skips the short facets. It needs the steps of a replacement polytope,
so it converts no other polyhedron."""
