"""Separators, the cutting-plane loop and branch-and-cut. Internal to orpkit."""
