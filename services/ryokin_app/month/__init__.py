"""A month's end: what stands in its way, the close, and the statements."""
