"""The instance, its formulation, the optimisation oracle, faces and facets. Internal to orpkit."""
