"""The part of a catalog that all plans share: formulas, index values, time bands, and national rates."""
