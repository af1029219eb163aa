"""`check`: saved results, verified without the code that made them."""
