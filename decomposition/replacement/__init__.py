"""The replacement problem by branch-and-price."""
