"""The spreadsheet programs that call us."""
