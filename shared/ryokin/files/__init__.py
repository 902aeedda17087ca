"""Files as offices save them. Every table goes through `rows.read_rows`."""
