"""Speeds as a product or a sum of curves."""
