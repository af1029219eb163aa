"""The replacement problem on the branch-and-price engine."""
