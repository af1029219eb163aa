"""First schedules that take no search, and the results of solving, with the one decision of `optimal`."""
