"""Commands for balances that respond to rates."""
