"""Ribbon commands for term deposits."""
