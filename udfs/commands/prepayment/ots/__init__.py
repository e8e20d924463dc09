"""The command that fits the OTS model."""
