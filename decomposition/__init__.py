"""Benders decomposition and branch-and-price. Internal to orpkit."""
