"""A pool's speed as a regression on its drivers."""
