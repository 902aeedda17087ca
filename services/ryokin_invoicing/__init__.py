"""An invoicing consumer: it posts bills once, and prints statements and an export. Copy it freely."""
