"""A month's end: its obstacles, its close, and the statements of single bills with their addresses."""
