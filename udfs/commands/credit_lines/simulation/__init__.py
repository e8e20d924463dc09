"""Commands that simulate a book of credit lines."""
