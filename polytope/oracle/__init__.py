"""Exact minimisation of any linear objective over the schedules."""
