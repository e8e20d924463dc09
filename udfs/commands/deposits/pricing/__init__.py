"""Commands for deposit rates."""
