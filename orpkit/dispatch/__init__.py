"""The functions that take a value of any kind: `load`, `save`, `convert`, `solve`, `check` and `plot`."""
