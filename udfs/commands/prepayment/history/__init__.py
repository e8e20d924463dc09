"""The command that measures speeds, and what all commands on a history share."""
