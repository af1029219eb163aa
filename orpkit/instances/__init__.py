"""Instances that come with orpkit: bundled ones, and seeded families."""
