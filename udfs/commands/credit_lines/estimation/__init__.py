"""The command that estimates a credit-line model."""
