"""The replacement model: instances, schedules, inequalities and results."""
