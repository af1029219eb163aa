"""`front`: one cost against another."""
