"""One branch-and-price engine. It knows blocks and linking rows, and no application."""
