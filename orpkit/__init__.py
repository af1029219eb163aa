"""A research toolkit for the opportunistic replacement problem."""
