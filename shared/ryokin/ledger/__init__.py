"""The ledger's decisions: exactly one outcome for each read, in any order of arrival."""
