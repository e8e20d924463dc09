"""The command that projects a tape of loans."""
