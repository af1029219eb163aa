"""Several methods at once, of which the first proof counts."""
