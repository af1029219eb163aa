"""The checkers of this layer. They use no solver."""
