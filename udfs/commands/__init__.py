"""Ribbon commands, by model family."""
