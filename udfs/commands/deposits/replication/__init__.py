"""The command for the replicating portfolio."""
