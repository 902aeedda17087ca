"""`ryokin invoicing`."""
