"""Deciding a periodic family of inequalities for every k."""
