"""Use cases about reads (検針): publishing them, reviewing held ones, and finding those that are missing."""
