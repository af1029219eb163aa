"""Production and maintenance of machine fleets (Dionísio, Gleixner, Pedroso and Bestuzheva)."""
