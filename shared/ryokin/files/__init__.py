"""Files as offices save them. Every table goes through `tables.reader.read_rows`."""
