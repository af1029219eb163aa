"""A planner's questions: what to replace now, and which plans come next after the best."""
