"""Fleets of machines, and their plans."""
