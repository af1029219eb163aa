"""Pictures of results. Each is one function with an optional `ax`."""
