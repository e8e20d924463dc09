"""Ribbon commands for loan prepayment."""
