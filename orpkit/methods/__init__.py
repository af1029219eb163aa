"""The choice among the methods that solve an instance."""
