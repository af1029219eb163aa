"""Dynamic programming over the ages of a few components, for all algorithms that are not kernels."""
