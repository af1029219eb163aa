"""`--explain`: Chvátal ranks, derivations and strengths."""
