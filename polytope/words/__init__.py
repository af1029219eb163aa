"""Inequalities as words, with a letter for each step: their potentials, and the dimension of a face in one sweep."""
