"""Blocks that are nonconvex MINLPs (Allman and Zhang, 2021)."""
