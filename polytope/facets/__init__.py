"""Lists of vertices and of facets."""
