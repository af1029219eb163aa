"""What the checks of all features share: the account of a check, and the tests of bounds and instances."""
