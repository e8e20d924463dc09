"""Contracts, behaviours and scenarios in; flows out."""
