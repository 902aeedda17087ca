"""The audit service: an append-only archive, its verification, and replay."""
