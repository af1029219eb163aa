"""`compile`: every kernel, ahead of time."""
