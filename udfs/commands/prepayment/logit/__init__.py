"""The command that fits the loan-level logits."""
