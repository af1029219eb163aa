"""The trade between the cost of maintenance and the cost of intervals."""
