"""A seeded simulator: random operations and losses on real stores, checked after each step against a small model."""
