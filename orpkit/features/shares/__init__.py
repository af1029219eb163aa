"""`shares`: which facets close the LP's gap."""
