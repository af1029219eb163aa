"""`decide`: what to replace at step 1."""
