"""The separators, behind one interface."""
