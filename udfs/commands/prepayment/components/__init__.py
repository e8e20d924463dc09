"""The command that fits a component model."""
