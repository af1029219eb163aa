"""The methods of `solve`, and which algorithm each runs on a replacement instance."""
