"""Any table that an office saves (CSV, TSV, .xlsx or JSON), as rows of named fields."""
