"""The grid operator's 確定使用量 (W5) files."""
