"""`prove --lives` and `generalize`: theorems for all lives."""
