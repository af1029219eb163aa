"""`relax`: the LP and its optimum."""
