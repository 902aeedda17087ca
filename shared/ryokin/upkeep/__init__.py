"""Keeping the catalog up to date: what an operator does before each month is billed."""
