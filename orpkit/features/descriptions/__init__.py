"""`describe`: the facets of every horizon as the words of an automaton."""
