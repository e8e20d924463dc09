"""A bank's raw files, mapped into a book and tied to the ledger."""
