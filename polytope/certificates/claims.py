"""What a checker raises."""


class FalseClaim(Exception):
    """A certificate does not prove what it is said to. The message says why."""
