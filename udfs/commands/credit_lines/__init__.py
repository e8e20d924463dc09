"""Ribbon commands for revolving credit lines."""
