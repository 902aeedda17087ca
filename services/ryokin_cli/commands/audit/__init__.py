"""`ryokin audit`."""
