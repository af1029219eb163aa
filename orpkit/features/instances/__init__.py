"""Replacement instances: their files in every format, the bundled ones, and `generate`.

Their kind, which lists the formats and the methods, is in `solving/kind.py`.
"""
