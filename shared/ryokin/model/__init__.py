"""One plain type for each concept. Whatever comes from outside is checked in `events` first."""
