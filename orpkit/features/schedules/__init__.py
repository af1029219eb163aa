"""The result of `solve` for a replacement instance."""
