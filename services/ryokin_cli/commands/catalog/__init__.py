"""`ryokin catalog`."""
