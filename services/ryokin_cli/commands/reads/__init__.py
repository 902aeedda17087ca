"""`ryokin reads`."""
