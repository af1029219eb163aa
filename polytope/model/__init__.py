"""The replacement model: instances, their two rules, traits and transforms, the formulation and inequalities."""
