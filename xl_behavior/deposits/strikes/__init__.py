"""Balances that respond to rates through each saver's strike, and their premium."""
