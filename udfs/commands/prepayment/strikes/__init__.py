"""The command that fits subjective strikes."""
