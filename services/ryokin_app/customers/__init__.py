"""Finding a customer, and all that is theirs."""
