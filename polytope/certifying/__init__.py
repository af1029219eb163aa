"""The search for a certificate of optimality. `polytope.certificates.optimum` says what one is, and checks it."""
