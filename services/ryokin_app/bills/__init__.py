"""Use cases about bills that have been issued."""
