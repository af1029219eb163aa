"""`cuts`: how far families of cuts raise the LP's bound."""
