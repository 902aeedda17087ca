"""How long work tells a front end how far it has got."""

from collections.abc import Callable

# What is done, and of how much, if that is known.
Progress = Callable[[int, int | None], None]
