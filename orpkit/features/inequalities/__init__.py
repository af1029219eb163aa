"""A single inequality: as JSON, as a grid, and by the name of its family."""
