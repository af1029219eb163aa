"""Faces and facets of the replacement polytope."""
