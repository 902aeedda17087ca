"""Turns an account into bytes and back. Nothing outside this folder knows the bytes."""
