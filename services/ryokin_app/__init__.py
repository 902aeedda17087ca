"""One function for each use case, on a `Site`. They take and return typed values, and print nothing."""
