"""What all commands share: their common flags, their output and their exit statuses."""
