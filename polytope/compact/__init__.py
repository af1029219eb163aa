"""The compact model as a method, and as a model in cvxpy that users extend."""
