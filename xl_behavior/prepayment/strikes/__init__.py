"""Borrowers who each refinance at their own strike."""
