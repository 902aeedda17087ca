"""Finding and mending a loss."""
