"""One module or package for each first word. A command parses its options, calls a use case and shows the result."""
