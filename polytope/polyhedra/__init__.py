"""Exact computation on any polyhedron, through its homogeneous cone."""
