"""Comparisons for an operator: of catalogs, of two bills, of other terms, and with another system's bills."""
