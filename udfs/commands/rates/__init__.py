"""Ribbon commands for curves and rate scenarios."""
