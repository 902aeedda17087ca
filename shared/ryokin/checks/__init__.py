"""Checks on reads. A module here that has a `CHECK` is one, and needs no other registering."""
