"""Flows in; ladders, survival, value, income and transfer prices out."""
