"""Commands for non-maturity deposits."""
