"""The production model: fleets of machines, their wear and their plans."""
