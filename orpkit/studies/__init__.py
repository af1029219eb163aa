"""Studies: many runs on many instances, which survive crashes and resume."""
