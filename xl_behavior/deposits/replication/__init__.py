"""The portfolio of rolling tenors that tracks a deposit's rate."""
