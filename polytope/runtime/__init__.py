"""What every algorithm shares: the clock, errors, tolerances and compiled kernels."""
