"""Replacement instances: their files in every format, the bundled ones, and `generate`."""
