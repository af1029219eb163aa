"""Theorems for all lives: families whose lives and steps are affine in whole parameters."""
