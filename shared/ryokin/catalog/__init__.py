"""Prices, formulas and index values as dated data (料金表)."""
