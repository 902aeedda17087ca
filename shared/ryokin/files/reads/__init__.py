"""Files of meter reads."""
