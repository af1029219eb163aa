"""Branch-and-price itself. It knows blocks and linking rows, and no application."""
